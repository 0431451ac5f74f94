// The form that keeps a job's model, with a name for it and for each of its clusters.

import { keepModel, renameModel } from "../core/api.js";
import { form, h } from "../core/dom.js";
import { field } from "../core/fields.js";
import { stem } from "../core/format.js";
import { busy, failure, success } from "../core/messages.js";
import { Task } from "../core/task.js";
import { clusterNames, modelLink, nameField } from "./names.js";

const MOST_NAMED_HERE = 24;

export class KeepForm {
  #saving = new Task();
  #model = null;
  #jobId;
  #values;
  #typed;
  #onKept;

  constructor({ id, name, request, result }, onKept) {
    [this.#jobId, this.#values, this.#onKept] = [id, { model_name: stem(name ?? "") }, onKept];
    const given = Array.isArray(request.cluster_names) ? request.cluster_names : [];
    this.#typed = result.sizes.map((_, at) => given[at] ?? "");
  }

  get clusterNames() {
    return this.#model?.cluster_names;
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
      this.#saving.value && success("Kept as ", modelLink(this.#model), "."),
    );
  }

  /** The first time keeps the model. Later times only rename it. */
  #save() {
    const [name, cluster_names] = [
      this.#values.model_name.trim() || null,
      clusterNames(this.#typed),
    ];
    if (this.#saving.isPending) return;
    this.#saving.once([name, cluster_names], async (_, key) => {
      const isNew = !this.#model;
      this.#model ??= await keepModel({ job_id: this.#jobId, name }, key);
      if (!isNew || cluster_names) {
        this.#model = await renameModel(this.#model.id, { name, cluster_names }).catch((error) => {
          // It was deleted meanwhile, so the next try keeps it again.
          if (error.code === "model_not_found") this.#model = null;
          throw error;
        });
        this.#onKept(this.#model);
      }
      return this.#model;
    });
  }
}
