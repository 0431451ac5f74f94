// One kept model: what its clusters mean, their names, and a place to score new rows.

import { getModel, modelPath, renameModel } from "../core/api.js";
import { form, h, heading, hint } from "../core/dom.js";
import { save } from "../core/downloads.js";
import { date, downloadName, listSome } from "../core/format.js";
import { busy, failure, loaded, success } from "../core/messages.js";
import { Task } from "../core/task.js";
import { SegmentCards } from "../segments/segment-cards.js";
import { meaningOf } from "./meaning.js";
import { clusterNames, nameField, nameOf, sizeOf } from "./names.js";
import { Scorer } from "./scorer.js";

const MOST_NAMED = 30;

export class ModelView {
  #loading = new Task();
  #saving = new Task();

  constructor(id) {
    this.#loading.start(async (signal) => {
      const kept = await getModel(id, signal);
      const typed = kept.cluster_names?.slice() ?? Array(kept.k).fill("");
      const [cards, scorer] = [new SegmentCards(kept.k), new Scorer(modelPath(id), kept.k)];
      return { kept, typed, cards, scorer, meaning: meaningOf(kept.model) };
    });
  }

  picker() {
    return this.#loading.value?.scorer.picker;
  }

  draw() {
    const kept = this.#loading.value?.kept;
    const click = () => {
      const model = { ...kept.model, cluster_names: kept.cluster_names ?? undefined };
      save(new Blob([JSON.stringify(model)]), downloadName(kept.name, "model.json"));
    };
    const facts = kept && hint(`${sizeOf(kept)}, kept on ${date(kept.created_at)}`);
    return h(
      "div",
      { class: "card stack narrow" },
      h(
        "div",
        { class: "heading" },
        h("div", {}, heading("h1", kept ? nameOf(kept) : "Model"), facts),
        h("div", { class: "actions" }, kept && h("button", { click }, "Download model")),
      ),
      loaded(this.#loading, "Loading…", (state) => this.#content(state)),
    );
  }

  #content({ kept, typed, cards, scorer, meaning }) {
    const names = clusterNames(typed);
    const saveNames = () =>
      this.#saving.once(names, async () => {
        Object.assign(kept, await renameModel(kept.id, { cluster_names: names }));
        scorer.use(modelPath(kept.id));
        return kept;
      });
    const isSaved = this.#saving.value && `${names}` === `${kept.cluster_names}`;
    return [
      h("h2", {}, "Score new rows"),
      hint(`The file needs these columns: ${listSome(kept.columns, MOST_NAMED)}.`),
      scorer.draw(),
      h("h2", {}, "What its clusters mean"),
      form(
        { class: "stack" },
        saveNames,
        h("h3", { class: "visually-hidden" }, "Segments"),
        cards.draw((at) => ({
          ...meaning.cards[at],
          title: kept.cluster_names?.[at],
          foot: nameField(typed, at),
        })),
        h("div", { class: "actions" }, h("button", busy(this.#saving), "Save names")),
        failure(this.#saving),
        isSaved && success("The names are saved. Scored tables have them in cluster_name."),
      ),
      meaning.table,
    ];
  }
}
