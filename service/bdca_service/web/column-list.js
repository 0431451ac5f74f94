// The form's list of columns to cluster by, and its choices of a weight and an ID column.

import { breakable, byId, html } from "./dom.js";
import { number } from "./format.js";

// What ticking a column means, where it is not simply its numbers.
const KIND_NOTES = {
  key: "key",
  counter: "row number",
  code: "code",
  boolean: "yes or no",
  date: "days before the latest date",
  text: "categories",
  vector: "vectors",
  empty: "empty",
};
const WEIGHT_KINDS = ["number", "counter", "code", "key"];

const { weights, id_column: idColumn } = byId("cluster-form").elements;
const boxes = () => [...byId("columns").querySelectorAll("input")];

export const chosenColumns = () => boxes().flatMap((box) => (box.checked ? [box.value] : []));

/** Lists a data set's columns, and ticks those that the service would use by default. */
export function showColumns(dataset) {
  const columns = dataset.columns.map((name, index) => ({ name, kind: dataset.kinds[index] }));
  const namesOf = (isWanted) =>
    columns.filter(({ kind }) => isWanted(kind)).map(({ name }) => name);
  // Of several vector columns, the user has to choose.
  const isOpen = namesOf((kind) => kind === "vector").length > 1;
  const defaults = new Set(isOpen ? [] : dataset.default_columns);
  const box = ({ name, kind }) =>
    html(
      "label",
      { "data-kind": kind },
      html("input", {
        type: "checkbox",
        value: name,
        checked: defaults.has(name),
        disabled: kind === "empty",
      }),
      html("span", {}, breakable(name)),
      kind in KIND_NOTES && html("span", { class: "hint" }, KIND_NOTES[kind]),
    );
  byId("columns").replaceChildren(...columns.map(box));

  const choices = (names) => [
    new Option("None", ""),
    ...names.map((name) => new Option(name, name)),
  ];
  weights.replaceChildren(...choices(namesOf((kind) => WEIGHT_KINDS.includes(kind))));
  idColumn.replaceChildren(...choices(namesOf((kind) => kind !== "vector" && kind !== "empty")));
  showCount();
}

function showCount() {
  const list = byId("columns");
  const more = list.scrollHeight > list.clientHeight ? " Scroll the list to see them all." : "";
  const chosen = `${number(chosenColumns().length)} of ${number(boxes().length)} chosen.`;
  byId("column-count").textContent = chosen + more;
}

byId("columns").addEventListener("change", showCount);

// Keys and text are never ticked in bulk: they would decide the clusters without meaning to.
byId("toggle-columns").addEventListener("click", () => {
  const noneTicked = chosenColumns().length === 0;
  for (const box of boxes()) {
    box.checked = noneTicked && ["number", "vector"].includes(box.parentNode.dataset.kind);
  }
  showCount();
});

// A column of weights or IDs is not clustered.
for (const select of [weights, idColumn]) {
  select.addEventListener("change", () => {
    for (const box of boxes()) {
      if (box.value === select.value) box.checked = false;
    }
    showCount();
  });
}
