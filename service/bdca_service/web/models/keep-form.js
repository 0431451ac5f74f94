// The form that keeps a job's model, with a name for it and for each of its clusters.

import { getModel, keepModel, renameModel } from "../core/api.js";
import { form, h } from "../core/dom.js";
import { field } from "../core/fields.js";
import { stem } from "../core/format.js";
import { busy, failure, success } from "../core/messages.js";
import { Task } from "../core/task.js";
import { clusterNames, modelLink, nameField } from "./names.js";

const MOST_NAMED_HERE = 24;

/** The tab remembers which model a job was kept as. The service does not. */
const storedAs = (jobId) => `bdca-kept-${jobId}`;
const namesOf = (model) => model && JSON.stringify([model.name, model.cluster_names]);

export class KeepForm {
  #saving = new Task();
  #checking = new Task();
  #model = null;
  #jobId;
  #values;
  #typed;
  #onChange;

  /** `onChange` gets the kept model once its names have changed, or null once it is gone. */
  constructor({ id, name, request, result }, onChange) {
    [this.#jobId, this.#values, this.#onChange] = [id, { model_name: stem(name ?? "") }, onChange];
    const given = Array.isArray(request.cluster_names) ? request.cluster_names : [];
    this.#typed = result.sizes.map((_, at) => given[at] ?? "");
    this.refresh();
  }

  get clusterNames() {
    return this.#model?.cluster_names;
  }

  /** The model may have been renamed or deleted on its own page. Resolves to it, if it is kept. */
  async refresh() {
    const id = sessionStorage.getItem(storedAs(this.#jobId));
    if (!id) return null;
    await this.#checking.start(async (signal) => {
      const kept = await getModel(id, signal).catch((error) => {
        if (error.code !== "model_not_found") throw error;
        return null;
      });
      const isEdited = kept && this.#model && !this.#isSaved();
      if (isEdited || namesOf(kept) === namesOf(this.#model)) return;
      if (kept) this.#typed = kept.cluster_names?.slice() ?? this.#typed.map(() => "");
      this.#values.model_name = kept?.name ?? this.#values.model_name;
      this.#onChange((this.#model = kept));
    });
    return this.#model;
  }

  draw() {
    const typed = this.#typed;
    const names = typed.length <= MOST_NAMED_HERE && typed.map((_, at) => nameField(typed, at));
    const button = h("button", busy(this.#saving), this.#model ? "Save names" : "Keep model");
    return form(
      { class: "stack" },
      () => this.#save(),
      h(
        "div",
        { class: "field-and-button" },
        field("model_name", this.#values, { label: "Model name", maxlength: 200 }),
        button,
      ),
      names &&
        h(
          "details",
          {},
          h("summary", {}, "Name the clusters"),
          h("div", { class: "pairs" }, names),
        ),
      failure(this.#saving),
      this.#model && this.#isSaved() && success("Kept as ", modelLink(this.#model), "."),
    );
  }

  #names() {
    return {
      name: this.#values.model_name.trim() || null,
      cluster_names: clusterNames(this.#typed),
    };
  }

  /** A model that is kept without a name gets its job's. */
  #isSaved() {
    const [{ name, cluster_names }, kept] = [this.#names(), this.#model];
    return (name ?? kept.name) === kept.name && `${cluster_names}` === `${kept.cluster_names}`;
  }

  /** The first time keeps the model. Later times only rename it. */
  #save() {
    const names = this.#names();
    if (this.#saving.isPending) return;
    this.#saving.once(names, async (_, key) => {
      this.#model ??= await keepModel({ job_id: this.#jobId, name: names.name }, key);
      sessionStorage.setItem(storedAs(this.#jobId), this.#model.id);
      if (this.#isSaved()) return;
      this.#model = await renameModel(this.#model.id, names).catch((error) => {
        this.refresh();
        throw error;
      });
      this.#onChange(this.#model);
    });
  }
}
