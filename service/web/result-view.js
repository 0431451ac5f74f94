// A finished job's result: its figures, plot, table and downloads.

import { getFile } from "./api.js";
import { html, reporting, warnings } from "./dom.js";
import { ALGORITHMS, duration, number, point, tellingDigits } from "./format.js";

// The downloads hold the rest.
const MOST_ROWS = 200;
const MOST_COLUMNS = 30;

const STOP_REASONS = {
  time_limit: "The time limit was reached",
  iteration_limit: "The iteration limit was reached",
  cancelled: "The job was cancelled",
};

const yesOrNo = (flag) => (flag ? "yes" : "no");

// What each kind of job shows. `table` is a title, a header and rows.
const LAYOUTS = {
  clustering: (result) => ({
    figures: {
      SSE: number(result.sse),
      Objective: number(result.objective),
      Iterations: number(result.iterations),
      "d-stationary": yesOrNo(result.d_stationary),
    },
    plot: ["clusters", "The rows, coloured by cluster, with the centroids"],
    table: [
      "Centroids",
      ["cluster", "rows", ...result.columns],
      result.centroids.map((centroid, index) => [index, result.sizes[index], ...centroid]),
    ],
    downloads: ["labels", "centroids"],
  }),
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

function tableView([name, header, rows]) {
  const shown = rows.slice(0, MOST_ROWS).map((row) => row.slice(0, MOST_COLUMNS));
  const digits = shown[0]?.map((_, at) => tellingDigits(shown.map((row) => row[at])));
  const cell = (value, at) =>
    html("td", {}, typeof value === "string" ? value : number(value, digits[at]));
  const head = header.slice(0, MOST_COLUMNS).map((text) => html("th", { scope: "col" }, text));
  const body = shown.map((row) => html("tr", {}, row.map(cell)));
  const isCut = rows.length > body.length || header.length > head.length;
  return [
    html("h3", {}, name),
    html(
      "div",
      { class: "scroll", tabindex: 0, role: "region", "aria-label": name },
      html("table", {}, html("thead", {}, html("tr", {}, head)), html("tbody", {}, body)),
    ),
    isCut &&
      html("p", { class: "hint" }, `The first ${body.length} rows and ${head.length} columns.`),
  ];
}

function plotView(id, [name, description], signal) {
  const figure = html("figure");
  reporting(figure, async () => {
    figure.append(html("p", { class: "welcome hint" }, "Drawing…"));
    const src = URL.createObjectURL(await getFile(id, `plots/${name}.png`, {}, signal));
    signal.addEventListener("abort", () => URL.revokeObjectURL(src));
    figure.replaceChildren(html("img", { src, alt: description }));
  });
  return figure;
}

function downloadButton(id, name, messages) {
  const download = async () => {
    const href = URL.createObjectURL(await getFile(id, name, { format: "csv" }));
    html("a", { href, download: `${name}.csv` }).click();
    URL.revokeObjectURL(href);
  };
  return html("button", { click: () => reporting(messages, download) }, `Download ${name}`);
}

/** `chart` goes above the table; a failed download is reported in `messages`. */
export function resultView({ id, kind, result }, chart, messages, signal) {
  // A kind of job needs no layout here to be of use.
  if (!LAYOUTS[kind]) {
    return {
      downloads: [],
      content: [html("pre", { class: "scroll" }, JSON.stringify(result, null, 2))],
    };
  }
  const layout = LAYOUTS[kind](result);
  const stop = STOP_REASONS[result.stop_reason];
  const notices = [
    ...(stop ? [{ detail: `${stop}: this is the best so far.` }] : []),
    ...result.warnings,
  ];
  return {
    downloads: (layout.downloads ?? []).map((name) => downloadButton(id, name, messages)),
    content: [
      figures({ ...layout.figures, "Solver time": duration(result.seconds) }),
      ...warnings(notices),
      html(
        "div",
        { class: "panels" },
        layout.plot && plotView(id, layout.plot, signal),
        html(
          "div",
          { class: "stack" },
          chart,
          tableView(layout.table),
          layout.note && html("p", { class: "hint" }, layout.note),
        ),
      ),
    ],
  };
}
