// The result of a sweep, a comparison or a toy problem: its figures, plot and table.

import { html } from "./dom.js";
import { ALGORITHMS, duration, number, point, yesOrNo } from "./format.js";
import { plotView } from "./plot-view.js";
import { numberTable } from "./tables.js";

// What each kind of job shows. `table` is a title, a header and rows.
const LAYOUTS = {
  sweep: (result) => ({
    figures: { "Suggested k": number(result.suggested_k) },
    note: result.rule,
    plot: ["sweep", "Four scores against the number of clusters"],
    table: [
      "Scores",
      ["k", "SSE", "silhouette"],
      result.scores.map(({ k, sse, silhouette }) => [k, sse, silhouette]),
    ],
  }),
  comparison: (result) => ({
    figures: { Runs: number(result.runs.length) },
    plot: ["comparison", "Objectives and time ratios over the starts"],
    table: [
      "Objectives",
      ["k", "algorithm", "best", "mean", "worst", "wins", "ties"],
      result.summary.map((row) => [
        row.k,
        ALGORITHMS[row.algorithm],
        row.best,
        row.mean,
        row.worst,
        row.wins,
        row.ties,
      ]),
    ],
  }),
  toy: (result) => (result.basins ? basinsLayout(result) : pathLayout(result)),
};

const basinsLayout = ({ basins }) => ({
  figures: { Basins: number(basins.length) },
  plot: basins[0]?.x.length === 2 && ["basins", "The starts, coloured by where they end"],
  table: [
    "Basins",
    ["end", "φ", "starts", "d-stationary"],
    basins.map((basin) => [
      point(basin.x),
      +basin.objective.toFixed(8),
      basin.count,
      yesOrNo(basin.d_stationary),
    ]),
  ],
});

const pathLayout = (result) => ({
  figures: {
    Objective: number(result.objective),
    Iterations: number(result.iterations),
    "d-stationary": yesOrNo(result.d_stationary),
  },
  plot: result.x.length === 2 && ["path", "The iterates over the contours"],
  table: ["End point", ["coordinate", "value"], result.x.map((value, index) => [index + 1, value])],
});

export const figures = (values) =>
  html(
    "dl",
    { class: "figures" },
    Object.entries(values).map(([name, value]) =>
      html("div", {}, html("dt", {}, name), html("dd", {}, value)),
    ),
  );

/** `chart` goes above the table. */
export function resultView({ id, kind, result }, chart, signal) {
  const { plot, table, note, ...layout } = LAYOUTS[kind](result);
  return {
    content: [
      figures({ ...layout.figures, "Solver time": duration(result.seconds) }),
      html(
        "div",
        { class: "panels" },
        plot && plotView(id, ...plot, signal),
        html(
          "div",
          { class: "stack" },
          chart,
          numberTable(...table),
          note && html("p", { class: "hint" }, note),
        ),
      ),
    ],
  };
}
