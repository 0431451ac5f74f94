// The form's list of columns to cluster by.

import { breakable, h } from "../core/dom.js";
import { number } from "../core/format.js";

// What ticking a column means, where it is not simply its numbers.
const KIND_NOTES = {
  key: "key",
  counter: "row number",
  code: "code",
  boolean: "yes or no",
  date: "date, as days",
  text: "categories",
  vector: "vectors",
  empty: "empty",
};
const MOST_IN_SIGHT = 13;

export function columnList({ ticks }, { columns, ticked }) {
  // Keys and text are never ticked in bulk: they would decide the clusters without meaning to.
  const toggleAll = () => {
    for (const { name, kind } of columns.filter(({ isBarred }) => !isBarred)) {
      ticks.set(name, ticked.length === 0 && ["number", "vector"].includes(kind));
    }
  };
  const box = ({ name, kind, role, isBarred, isTicked }) =>
    h(
      "label",
      {},
      h("input", {
        type: "checkbox",
        checked: isTicked,
        disabled: isBarred,
        input: ({ target }) => ticks.set(name, target.checked),
      }),
      h("span", {}, breakable(name)),
      h("span", { class: "hint" }, role ?? KIND_NOTES[kind]),
    );
  return h(
    "fieldset",
    { id: "column-fields", name: "columns" },
    h("legend", {}, "Columns"),
    h(
      "button",
      { id: "toggle-columns", type: "button", class: "quiet", click: toggleAll },
      "All or none",
    ),
    h("div", { class: "checklist" }, columns.map(box)),
    h(
      "p",
      { id: "column-count", class: "hint" },
      `${number(ticked.length)} of ${number(columns.length)} chosen.`,
      columns.length > MOST_IN_SIGHT && " Scroll the list to see them all.",
    ),
  );
}
