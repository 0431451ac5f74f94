// The list of kept models.

import { deleteModel, keepModel, listModels } from "../core/api.js";
import { h, heading, hint } from "../core/dom.js";
import { date, stem } from "../core/format.js";
import { failure, loaded, success } from "../core/messages.js";
import { Task } from "../core/task.js";
import { modelLink, nameOf, sizeOf } from "./names.js";

export class ModelList {
  #models = new Task();
  #acting = new Task();

  constructor() {
    this.#models.start(listModels);
  }

  draw() {
    const change = ({ target }) => {
      const [file] = target.files;
      target.value = "";
      if (file) this.#act(() => importModel(file));
    };
    const file = h("input", { type: "file", accept: ".json", class: "visually-hidden", change });
    const list = (models) =>
      models.length > 0
        ? h(
            "ul",
            { class: "listing model-list" },
            models.map((model) => this.#row(model)),
          )
        : hint("No models yet. Find clusters, then choose Keep model.");
    return h(
      "div",
      { class: "card stack" },
      h(
        "div",
        { class: "heading" },
        heading("h1", "Models"),
        h("label", { class: "button" }, "Import a model", file),
      ),
      hint(
        "A kept model stays until you delete it. Open one to name its clusters or score new rows.",
      ),
      failure(this.#acting),
      this.#acting.value?.id && success("Imported as ", nameOf(this.#acting.value), "."),
      loaded(this.#models, "Loading…", list),
    );
  }

  #row(model) {
    const click = () =>
      confirm(`Delete the model "${nameOf(model)}"?`) && this.#act(() => deleteModel(model.id));
    return h(
      "li",
      { key: model.id },
      modelLink(model),
      h("span", { class: "hint" }, sizeOf(model)),
      h("span", { class: "hint" }, date(model.created_at)),
      h("button", { "aria-describedby": `open-${model.id}`, click }, "Delete"),
    );
  }

  #act(action) {
    this.#acting.start(() => action().finally(() => this.#models.retry()));
  }
}

async function importModel(file) {
  const model = await new Response(file).json().catch(() => {
    throw new Error(`${file.name} is not a model: it does not hold JSON.`);
  });
  return keepModel({ model, name: stem(file.name) });
}
