// Kept models: keeping one, their list, and one of them with a place to score new rows.

import { deleteModel, getModel, keepModel, listModels, modelPath } from "./api.js";
import { byId, html, save } from "./dom.js";
import { count, date, downloadName, listSome, stem } from "./format.js";
import { actionButton, reporting } from "./messages.js";
import { scorer } from "./scorer.js";

const MOST_NAMED = 30;

const messages = byId("models-messages");
const nameOf = ({ id, name }) => name || `Model ${id.slice(0, 8)}`;
const sizeOf = ({ k, columns }) => `${count(k, "cluster")}, ${count(columns.length, "column")}`;
const link = (model) =>
  html("a", { id: `open-${model.id}`, href: `#model/${model.id}` }, nameOf(model));

/** A form that keeps a job's model under a name. */
export function keepModelForm(job) {
  const name = html("input", { maxlength: 200, value: stem(job.name ?? "") });
  const failure = html("div", { role: "alert" });
  const outcome = html("p", { class: "success", role: "status" });
  const keep = async () => {
    const model = await keepModel({ job_id: job.id, name: name.value.trim() || undefined });
    outcome.replaceChildren("Kept as ", link(model), ".");
  };
  const button = actionButton("Keep model", failure, keep);
  const submit = (event) => {
    event.preventDefault();
    button.click();
  };
  const fields = html(
    "div",
    { class: "field-and-button" },
    html("label", {}, "Model name", name),
    button,
  );
  return html("form", { class: "stack", submit }, fields, failure, outcome);
}

function row(model) {
  const remove = async () => {
    if (!confirm(`Delete the model "${nameOf(model)}"?`)) return;
    await deleteModel(model.id);
    await refresh();
  };
  const button = actionButton("Delete", messages, remove);
  button.setAttribute("aria-describedby", `open-${model.id}`);
  return html(
    "li",
    {},
    link(model),
    html("span", { class: "hint" }, sizeOf(model)),
    html("span", { class: "hint" }, date(model.created_at)),
    button,
  );
}

async function refresh(signal) {
  const models = await listModels(signal);
  byId("model-list").replaceChildren(...models.map(row));
  byId("no-models").hidden = models.length > 0;
}

export const showModelList = (signal) => reporting(messages, () => refresh(signal));

async function importModel(file) {
  const model = await new Response(file).json().catch(() => {
    throw new Error(`${file.name} is not a model: it does not hold JSON.`);
  });
  await keepModel({ model, name: stem(file.name) });
  await refresh();
}

byId("model-file").addEventListener("change", ({ target }) => {
  const [file] = target.files;
  target.value = "";
  if (file) reporting(messages, () => importModel(file));
});

export function showModel(id, signal) {
  const failure = html("div", { role: "alert" });
  byId("model-view").replaceChildren(failure);
  reporting(failure, async () => {
    const kept = await getModel(id, signal);
    const click = () =>
      save(new Blob([JSON.stringify(kept.model)]), downloadName(kept.name, "model.json"));
    const facts = html("p", { class: "hint" }, `${sizeOf(kept)}, kept on ${date(kept.created_at)}`);
    byId("model-view").replaceChildren(
      html(
        "div",
        { class: "heading" },
        html("div", {}, html("h1", {}, nameOf(kept)), facts),
        html("button", { click }, "Download model"),
      ),
      html("h2", {}, "Score new rows"),
      html(
        "p",
        { class: "hint" },
        `The file needs these columns: ${listSome(kept.columns, MOST_NAMED)}.`,
      ),
      scorer(modelPath(id), kept.k),
    );
  });
}
