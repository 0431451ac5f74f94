// Tables that say so when they show less than they hold.

import { breakable, h, hint } from "./dom.js";
import { columnFormat } from "./format.js";

export const MOST_ROWS = 200;
export const MOST_COLUMNS = 30;

/** Lets the style sheet say which way there is more to see. */
function markOverflow(frame) {
  const region = frame.lastChild;
  new ResizeObserver(() => {
    const isWider = region.scrollWidth > region.clientWidth + 1;
    const isTaller = region.scrollHeight > region.clientHeight + 1;
    frame.firstChild.dataset.arrow = isWider ? "→" : isTaller ? "↓" : "";
  }).observe(region.firstChild);
}

/** A table of `head` cells and of `rows`, which scrolls if it must. */
export const scrollingTable = (name, head, rows, props = {}) =>
  h(
    "div",
    { shown: markOverflow, ...props },
    h("p", { class: "hint more" }, "Scroll the table to see the rest"),
    h(
      "div",
      { class: "scroll", tabindex: 0, role: "region", "aria-label": name },
      h("table", {}, h("thead", {}, h("tr", {}, head)), h("tbody", {}, rows)),
    ),
  );

/** A titled table of numbers and words, cut to a size that a page can hold. */
export function numberTable(name, header, rows, markedRow) {
  const shown = rows.slice(0, MOST_ROWS).map((row) => row.slice(0, MOST_COLUMNS));
  const formats = shown[0]?.map((_, at) => columnFormat(shown.map((row) => row[at])));
  const cell = (value, at) => h("td", {}, typeof value === "string" ? value : formats[at](value));
  const head = header
    .slice(0, MOST_COLUMNS)
    .map((text) => h("th", { scope: "col" }, breakable(text)));
  const line = (row, at) => h("tr", { "aria-current": at === markedRow && "true" }, row.map(cell));
  const isCut = rows.length > shown.length || header.length > head.length;
  return [
    h("h3", {}, name),
    scrollingTable(name, head, shown.map(line)),
    isCut && hint(`The first ${shown.length} rows and ${head.length} columns.`),
  ];
}

export const figures = (values) =>
  h(
    "dl",
    { class: "figures" },
    Object.entries(values).map(([name, value]) =>
      h("div", {}, h("dt", {}, name), h("dd", {}, value)),
    ),
  );
