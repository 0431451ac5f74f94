// A clustering job's result: the segments first, then what to do with them, then the solver's figures.

import { getFile, getModel, getProfile, jobPath, modelPath } from "../core/api.js";
import { h, hint } from "../core/dom.js";
import { Download, tableFormat } from "../core/downloads.js";
import {
  count,
  downloadName,
  duration,
  limitsOf,
  number,
  percent,
  preparation,
  yesOrNo,
} from "../core/format.js";
import { loaded } from "../core/messages.js";
import { figures, numberTable } from "../core/tables.js";
import { Task } from "../core/task.js";
import { Plot } from "../jobs/plot-view.js";
import { KeepForm } from "../models/keep-form.js";
import { Scorer } from "../models/scorer.js";
import { profileTable } from "./profile-table.js";
import { SegmentCards } from "./segment-cards.js";
import { traitsOf, vectorEntries } from "./traits.js";
import { TypicalRows } from "./typical-rows.js";

// Each download's route, its format, and how the name of its file ends.
const DOWNLOADS = {
  CSV: ["table", "csv", "segmented.csv"],
  Excel: ["table", "xlsx", "segmented.xlsx"],
  Parquet: ["table", "parquet", "segmented.parquet"],
  labels: ["labels", "csv", "labels.csv"],
  centroids: ["centroids", "csv", "centroids.csv"],
  "sparse centroids": ["centroids", "npz", "centroids.npz"],
  model: ["model", undefined, "model.json"],
};
const OPTIMAL = "Proven optimal: no other clusters of these rows have a smaller sum of squares.";

const part = (title, ...content) => h("div", { class: "part stack" }, h("h3", {}, title), content);

export class SegmentsView {
  #job;
  #profile = new Task();
  #plot;
  #cards;
  #rows;
  #keep;
  #scorer;
  #table;
  #downloads;
  #centroids;

  constructor(job) {
    const { id, name, result } = (this.#job = job);
    const k = result.sizes.length;
    // What is large and never changes is described only once.
    this.#profile.start(async (signal) => {
      const profile = await getProfile(id, signal);
      return { profile, table: part("Profile", profileTable(profile)) };
    });
    this.#centroids = h("div", { class: "stack" }, centroidsTable(result));
    this.#plot = new Plot(id, "clusters", "The rows, coloured by cluster, with the centroids");
    this.#cards = new SegmentCards(k, result.sizes);
    this.#rows = new TypicalRows(id);
    // The kept model is the one that knows the clusters' names.
    this.#scorer = new Scorer(jobPath(id), k);
    this.#keep = new KeepForm(job, (model) =>
      this.#scorer.use(model ? modelPath(model.id) : jobPath(id)),
    );

    const download = (which) => {
      const [route, format, ending] = DOWNLOADS[which];
      return new Download(downloadName(name, ending), async () => {
        const kept = ["table", "model"].includes(route) && (await this.#keep.refresh());
        if (!kept || route === "table") return getFile(id, route, { format, model_id: kept?.id });
        return { blob: new Blob([JSON.stringify((await getModel(kept.id)).model)]), warnings: [] };
      });
    };
    const [own, other] = tableFormat(name) === "xlsx" ? ["Excel", "CSV"] : ["CSV", "Excel"];
    const centroids = result.centroids ? "centroids" : "sparse centroids";
    this.#table = download(own);
    this.#downloads = ["labels", centroids, "model", "Parquet", other].map((which) => [
      which,
      download(which),
    ]);
  }

  leave() {
    this.#profile.clear();
    this.#plot.leave();
  }

  refresh() {
    this.#keep.refresh();
  }

  picker() {
    return this.#scorer.picker;
  }

  action() {
    return this.#table.button("Download table", "primary");
  }

  draw(chart) {
    const { request, result } = this.#job;
    const segments = ({ profile, table }) => [
      part(
        "Segments",
        this.#cards.draw((at) => this.#card(profile, profile.clusters[at])),
      ),
      this.#rows.draw(),
      table,
    ];
    const nearest = "A new row joins its nearest cluster, whatever the limits on size.";
    const buttons = this.#downloads.map(([which, one]) => one.button(`Download ${which}`));
    const messages = this.#downloads.map(([, one]) => one.messages());
    return [
      this.#table.messages(),
      result.optimal && h("p", { class: "success" }, OPTIMAL),
      preparation(result) && hint(preparation(result)),
      loaded(this.#profile, "Describing the clusters…", segments),
      h(
        "div",
        { class: "panels" },
        this.#plot.draw(),
        h(
          "div",
          { class: "stack next-steps" },
          part("Keep these segments", this.#keep.draw()),
          part(
            "Score new rows",
            limitsOf(request).length > 0 && hint(nearest),
            this.#scorer.draw(),
          ),
          part("Other downloads", h("div", { class: "pairs" }, buttons), messages),
        ),
      ),
      h(
        "details",
        { class: "solver" },
        h("summary", {}, "Centroids and solver details"),
        h("div", { class: "stack" }, solverFigures(result), this.#centroids, chart),
      ),
    ];
  }

  #card(profile, cluster) {
    const { overall } = profile;
    const [share, traits] = [
      cluster.size / overall.size,
      traitsOf(profile, cluster, this.#job.result.scaling),
    ];
    const isAverage = traits.length === 0 && cluster.size > 0 && vectorEntries(profile).size === 0;
    const names = this.#keep.clusterNames ?? this.#job.request.cluster_names;
    return {
      title: [
        h("span", {}, percent(share)),
        " ",
        h("span", { class: "hint" }, count(cluster.size, "row")),
      ],
      share,
      name: Array.isArray(names) && names[cluster.cluster],
      traits,
      top: cluster.heaviest?.map(({ column }) => column),
      foot: [
        isAverage && hint("Close to the whole table in every column."),
        this.#job.request.weights != null &&
          hint(`${percent(cluster.weight / overall.weight)} of the weight.`),
        cluster.size > 0 && this.#rows.buttons(cluster.cluster),
      ],
    };
  }
}

const solverFigures = (result) =>
  figures({
    SSE: number(result.sse),
    Objective: number(result.objective),
    Iterations: number(result.iterations),
    "d-stationary": yesOrNo(result.d_stationary),
    "Proven optimal": yesOrNo(result.optimal),
    "Solver time": duration(result.seconds),
  });

function centroidsTable({ centroids, sizes, columns }) {
  if (!centroids) return hint("The centroids are too many to show here.");
  const rows = centroids.map((centroid, at) => [at, sizes[at], ...centroid]);
  return numberTable("Centroids", ["cluster", "rows", ...columns], rows);
}
