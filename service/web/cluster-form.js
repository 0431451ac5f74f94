// The form that turns a file, its columns and k into a job.

import { submitJob } from "./api.js";
import { byId, html, latestOnly, reporting } from "./dom.js";
import { EXAMPLE_K, exampleFile } from "./example.js";
import { FilePicker } from "./file-picker.js";
import { showJob } from "./job-view.js";

const SWEEP_UP_TO = 12;
const MOST_NAMED = 3;

const form = byId("cluster-form");
const fields = form.elements;
const nextSignal = latestOnly();
const columnBoxes = () => [...byId("columns").querySelectorAll("input")];
const picker = new FilePicker(showColumns);

function showColumns(dataset) {
  byId("job-fields").disabled = !dataset;
  byId("column-fields").hidden = !dataset;
  byId("submit-messages").replaceChildren();
  if (!dataset) return;
  const columns = dataset.columns.map((name, index) => ({ name, kind: dataset.kinds[index] }));
  const numeric = columns.filter(({ kind }) => kind !== "text" && kind !== "empty");
  const box = ({ name, kind }) =>
    html(
      "label",
      {},
      html("input", { type: "checkbox", name: "columns", value: name, checked: kind === "number" }),
      name,
    );
  const choices = (list) => [
    new Option("None", ""),
    ...list.map(({ name }) => new Option(name, name)),
  ];
  byId("columns").replaceChildren(...numeric.map(box));
  fields.weights.replaceChildren(...choices(numeric));
  fields.id_column.replaceChildren(...choices(columns));

  const others = columns.filter((column) => !numeric.includes(column)).map(({ name }) => name);
  const named = others.slice(0, MOST_NAMED).join(", ");
  const more = others.length > MOST_NAMED ? ` and ${others.length - MOST_NAMED} more` : "";
  byId("other-columns").textContent = named && `Not numeric: ${named}${more}`;
}

/** The options that clustering and sweep jobs share. */
function dataOptions() {
  const values = new FormData(form);
  if (!values.has("columns")) throw new Error("Choose at least one column.");
  return {
    dataset_id: picker.dataset.id,
    columns: values.getAll("columns"),
    weights: values.get("weights") || undefined,
    id_column: values.get("id_column") || undefined,
    effort: values.get("effort") ?? undefined,
    transform: values.get("transform"),
    missing: values.get("missing"),
    seed: fields.seed.valueAsNumber || 0,
  };
}

/** Submits a job and shows it; `onResult` gets its result, if it ends with one. */
function run(kind, options, onResult) {
  reporting(byId("submit-messages"), async () => {
    const { id } = await submitJob(kind, { ...dataOptions(), ...options });
    // Unlike setting the hash, this does not make the router show the job as well.
    if (!byId("cluster-view").hidden) history.replaceState(null, "", `#cluster/${id}`);
    const shown = showJob(byId("cluster-job"), id, nextSignal());
    byId("cluster-job").scrollIntoView({ block: "nearest" });
    const result = await shown;
    if (result) onResult?.(result);
  });
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (!fields.k.reportValidity()) return;
  run("clustering", { k: fields.k.valueAsNumber, algorithm: fields.algorithm.value });
});

byId("suggest").addEventListener("click", () => {
  // Far enough to judge the k in the form, too.
  const wanted = Math.max(SWEEP_UP_TO, Math.ceil(1.5 * fields.k.valueAsNumber) || 0);
  run("sweep", { k_max: Math.min(wanted, picker.dataset.rows - 1) }, ({ suggested_k }) => {
    fields.k.value = suggested_k ?? fields.k.value;
  });
});

byId("example").addEventListener("click", async () => {
  await picker.choose(exampleFile());
  if (!picker.dataset) return;
  fields.k.value = EXAMPLE_K;
  fields.transform.value = "none";
  form.requestSubmit();
});

fields.algorithm.addEventListener("change", () => {
  byId("effort-fields").disabled = fields.algorithm.value !== "auto";
});

byId("toggle-columns").addEventListener("click", () => {
  const checked = !columnBoxes().some((box) => box.checked);
  for (const box of columnBoxes()) box.checked = checked;
});

// A column of weights or keys is no coordinate.
for (const select of [fields.weights, fields.id_column]) {
  select.addEventListener("change", () => {
    for (const box of columnBoxes()) {
      if (box.value === select.value) box.checked = false;
    }
  });
}

export function showClusterForm(jobId) {
  if (jobId) showJob(byId("cluster-job"), jobId, nextSignal());
}
