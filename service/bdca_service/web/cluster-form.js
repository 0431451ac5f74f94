// The form that turns a file, its columns and k into a job.

import { deleteDataset, submitJob, uploadDataset } from "./api.js";
import { chosenColumns, showColumns } from "./column-list.js";
import { byId, html, latestOnly } from "./dom.js";
import { EXAMPLE_K, exampleFile } from "./example.js";
import { FilePicker } from "./file-picker.js";
import { count } from "./format.js";
import { showJob } from "./job-view.js";
import { isLeftOut, reporting, warning } from "./messages.js";

const SWEEP_UP_TO = 12;

const form = byId("cluster-form");
const fields = form.elements;
const nextSignal = latestOnly();
const picker = new FilePicker(byId("picker"), upload, form);
let dataset = null;

function useDataset(uploaded) {
  dataset = uploaded;
  byId("job-fields").disabled = !dataset;
  byId("column-fields").hidden = !dataset;
  byId("submit-messages").replaceChildren();
  if (dataset) showColumns(dataset);
}

async function upload(file, options, signal) {
  // Jobs keep their own data, and a data set that cannot be deleted now will expire.
  if (dataset) deleteDataset(dataset.id).catch(() => {});
  useDataset(null);
  fields.name.placeholder = file.name;
  useDataset(await uploadDataset(file, options, signal));
  return {
    facts: `${count(dataset.rows, "row")}, ${count(dataset.columns.length, "column")}`,
    // The list of columns already shows which of them are left out.
    warnings: dataset.warnings.filter((notice) => !isLeftOut(notice)),
  };
}

/** The number in a field, or nothing if it is empty or disabled. */
const numberIn = (field) =>
  field.value && field.matches(":enabled") ? field.valueAsNumber : undefined;

/** The options that clustering and sweep jobs share. */
function sharedOptions() {
  const columns = chosenColumns();
  if (columns.length === 0) throw new Error("Choose at least one column.");
  return {
    dataset_id: dataset.id,
    name: fields.name.value.trim() || picker.file.name.slice(0, fields.name.maxLength),
    columns,
    weights: fields.weights.value || undefined,
    id_column: fields.id_column.value || undefined,
    effort: new FormData(form).get("effort") ?? undefined,
    transform: fields.transform.value,
    missing: fields.missing.value,
    seed: numberIn(fields.seed),
  };
}

/** A job's warnings, without those that already stand under the file. */
function jobWarnings(notices, runAgain) {
  const shown = new Set(dataset?.warnings.map(({ detail }) => detail));
  const click = () => {
    fields.transform.value = "standardize";
    runAgain();
  };
  return notices
    .filter(({ detail }) => !shown.has(detail))
    .map(({ detail }) => {
      if (!detail.includes("`transform=standardize`")) return warning(detail);
      const button = html("button", { type: "button", click }, "Standardize and run again");
      return html("div", { class: "offer" }, warning(detail), button);
    });
}

/** Submits a job and shows it. Resolves to its result, if it ends with one. */
async function run(kind, options, runAgain) {
  const invalid = form.querySelector("input:invalid");
  if (invalid) {
    invalid.closest("details")?.setAttribute("open", "");
    invalid.reportValidity();
    return;
  }
  let result;
  await reporting(byId("submit-messages"), async () => {
    const { id } = await submitJob(kind, { ...sharedOptions(), ...options });
    // Unlike setting the hash, this does not make the router show the job as well.
    if (!byId("cluster-view").hidden) history.replaceState(null, "", `#cluster/${id}`);
    const panel = byId("cluster-job");
    const hadFocus = panel.contains(document.activeElement);
    const shown = showJob(panel, id, nextSignal(), (notices) => jobWarnings(notices, runAgain));
    if (hadFocus) panel.querySelector("h2").focus();
    // Beside the form, or below it on a narrow screen, the job's top may be out of view.
    const { top } = panel.getBoundingClientRect();
    if (top < 0 || top > innerHeight / 2) panel.scrollIntoView();
    result = await shown;
  });
  return result;
}

function findClusters() {
  if (!dataset) return;
  const options = {
    k: fields.k.valueAsNumber,
    algorithm: fields.algorithm.value,
    min_size: numberIn(fields.min_size),
    max_size: numberIn(fields.max_size),
    max_weight: numberIn(fields.max_weight),
    equal_sizes: fields.equal_sizes.matches(":enabled:checked") || undefined,
  };
  run("clustering", options, findClusters);
}

async function suggestK() {
  if (!dataset) return;
  // By default the sweep goes far enough to judge the k in the form, too.
  const automatic = Math.max(SWEEP_UP_TO, Math.ceil(1.5 * fields.k.valueAsNumber));
  const k_max = numberIn(fields.k_max) ?? Math.min(automatic, dataset.rows - 1);
  const result = await run("sweep", { k_max }, suggestK);
  fields.k.value = result?.suggested_k ?? fields.k.value;
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  findClusters();
});

byId("suggest").addEventListener("click", suggestK);

byId("example").addEventListener("click", async () => {
  form.reset();
  enableOptionsOfAuto();
  await picker.choose(exampleFile());
  fields.k.value = EXAMPLE_K;
  fields.transform.value = "standardize";
  findClusters();
});

function enableOptionsOfAuto() {
  for (const id of ["effort-fields", "limit-fields"]) {
    byId(id).disabled = fields.algorithm.value !== "auto";
  }
}

fields.algorithm.addEventListener("change", enableOptionsOfAuto);

export function showClusterForm(jobId) {
  if (jobId) showJob(byId("cluster-job"), jobId, nextSignal());
}
