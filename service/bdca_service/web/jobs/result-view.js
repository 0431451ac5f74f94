// The result of a sweep, a comparison or a toy problem: its figures, plot and table.

import { h, hint } from "../core/dom.js";
import { ALGORITHMS, duration, number, point, preparation, yesOrNo } from "../core/format.js";
import { figures, numberTable } from "../core/tables.js";
import { Plot } from "./plot-view.js";

// What each kind of job shows. `table` has the arguments of `numberTable`.
const LAYOUTS = {
  sweep: sweepLayout,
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

/** A figure besides the silhouette is shown where it is what decided the suggestion. */
function sweepLayout({ scores, suggested_k, rule }) {
  const deciding = (score) => score.deciding_silhouette ?? score.silhouette;
  const at = scores.findIndex(({ k }) => k === suggested_k);
  const isRefitted = scores.some((score) => deciding(score) !== score.silhouette);
  const isOutscored = at >= 0 && scores.some((score) => deciding(score) > deciding(scores[at]));
  const columns = Object.entries({
    k: "k",
    SSE: "sse",
    silhouette: "silhouette",
    ...(isRefitted && { "without extreme rows": "deciding_silhouette" }),
    ...(isOutscored && { "weakest cluster's silhouette": "weakest_silhouette" }),
  });
  const rows = scores.map((score) => columns.map(([, name]) => score[name]));
  if (at >= 0) rows[at][0] = `${suggested_k}, suggested`;
  return {
    figures: { "Suggested k": number(suggested_k) },
    note: rule,
    plot: ["sweep", "Four scores against the number of clusters"],
    table: ["Scores", columns.map(([title]) => title), rows, at],
  };
}

const basinsLayout = ({ basins }) => ({
  figures: { Basins: number(basins.length) },
  plot: basins[0]?.x.length === 2 && ["basins", "The starts, coloured by where they end"],
  table: [
    "Basins",
    ["end", "φ", "starts", "d-stationary"],
    basins.map((basin) => [
      point(basin.x, [1]),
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

export class ResultView {
  #result;
  #layout;
  #plot;

  constructor({ id, kind, result }) {
    [this.#result, this.#layout] = [result, LAYOUTS[kind](result)];
    this.#plot = this.#layout.plot ? new Plot(id, ...this.#layout.plot) : null;
  }

  leave() {
    this.#plot?.leave();
  }

  /** `chart` goes above the table. */
  draw(chart) {
    const [{ table, note, ...layout }, done] = [this.#layout, preparation(this.#result)];
    return [
      done && hint(done),
      figures({ ...layout.figures, "Solver time": duration(this.#result.seconds) }),
      h(
        "div",
        { class: "panels" },
        this.#plot?.draw(),
        h("div", { class: "stack" }, chart, numberTable(...table), note && hint(note)),
      ),
    ];
  }
}
