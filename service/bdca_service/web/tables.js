// Tables that say so when they show less than they hold.

import { breakable, html } from "./dom.js";
import { digitsToTellApart, number } from "./format.js";

export const MOST_ROWS = 200;
export const MOST_COLUMNS = 30;

/** A table of `head` cells and `rows` of cells, which scrolls sideways if it must. */
export function scrollingTable(name, head, rows) {
  const body = rows.map((cells) => html("tr", {}, cells));
  const table = html("table", {}, html("thead", {}, html("tr", {}, head)), html("tbody", {}, body));
  const region = html(
    "div",
    { class: "scroll", tabindex: 0, role: "region", "aria-label": name },
    table,
  );
  const hint = html("p", { class: "hint more", hidden: true }, "Scroll the table to see the rest");
  new ResizeObserver(() => {
    const isWider = region.scrollWidth > region.clientWidth + 1;
    const isTaller = region.scrollHeight > region.clientHeight + 1;
    hint.hidden = !isWider && !isTaller;
    hint.dataset.arrow = isWider ? "→" : "↓";
  }).observe(region);
  return html("div", {}, hint, region);
}

/** A titled table of numbers and words, cut to a size that a page can hold. */
export function numberTable(name, header, rows) {
  const shown = rows.slice(0, MOST_ROWS).map((row) => row.slice(0, MOST_COLUMNS));
  const digits = shown[0]?.map((_, at) => digitsToTellApart(shown.map((row) => row[at])));
  const cell = (value, at) =>
    html("td", {}, typeof value === "string" ? value : number(value, digits[at]));
  const head = header
    .slice(0, MOST_COLUMNS)
    .map((text) => html("th", { scope: "col" }, breakable(text)));
  const isCut = rows.length > shown.length || header.length > head.length;
  return [
    html("h3", {}, name),
    scrollingTable(
      name,
      head,
      shown.map((row) => row.map(cell)),
    ),
    isCut &&
      html("p", { class: "hint" }, `The first ${shown.length} rows and ${head.length} columns.`),
  ];
}
