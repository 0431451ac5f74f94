// The most or the least typical rows of one cluster, with their cells.

import { getRows } from "../core/api.js";
import { h } from "../core/dom.js";
import { listSome, number, yesOrNo } from "../core/format.js";
import { loaded } from "../core/messages.js";
import { numberTable } from "../core/tables.js";
import { Task } from "../core/task.js";

const ORDERS = { nearest: "Most typical", farthest: "Least typical" };
const MOST_ENTRIES = 5;

/** As it was written. Of a vector only the start is shown, and of a sparse one its largest. */
function cellText(value) {
  if (value === null) return "";
  if (typeof value !== "object") return `${value}`;
  if (Array.isArray(value))
    return listSome(
      value.map((one) => number(one, 3)),
      MOST_ENTRIES,
    );
  const largest = Object.keys(value).sort((a, b) => Math.abs(value[b]) - Math.abs(value[a]));
  return listSome(largest, MOST_ENTRIES);
}

function table({ cluster, order, rows }) {
  const names = Object.keys(rows[0]?.values ?? {});
  const flags = "outlier" in (rows[0] ?? {}) ? ["outlier"] : [];
  const line = ({ position, distance, outlier, values }) => [
    position + 1,
    +distance.toPrecision(3),
    ...flags.map(() => yesOrNo(outlier)),
    ...names.map((name) => cellText(values[name])),
  ];
  const header = ["data row", "distance", ...flags, ...names];
  const shown = (node) => node.scrollIntoView({ block: "nearest" });
  const title = `${ORDERS[order]} rows of cluster ${cluster}`;
  return h("div", { class: "part stack", shown }, numberTable(title, header, rows.map(line)));
}

export class TypicalRows {
  #rows = new Task();
  #jobId;

  constructor(jobId) {
    this.#jobId = jobId;
  }

  buttons(cluster) {
    return Object.entries(ORDERS).map(([order, text]) => {
      const query = { cluster: `${cluster}`, order };
      const click = () =>
        this.#rows.start(async (signal) => ({
          ...query,
          ...(await getRows(this.#jobId, query, signal)),
        }));
      const label = `${text} rows of cluster ${cluster}`;
      return h("button", { class: "quiet", "aria-label": label, click }, text);
    });
  }

  draw() {
    return loaded(this.#rows, "Fetching the rows…", table);
  }
}
