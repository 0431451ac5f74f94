// Labels the rows of a dropped file with a model, and gives that table back with its clusters.

import { predict } from "../core/api.js";
import { h, hint } from "../core/dom.js";
import { Download, tableFormat } from "../core/downloads.js";
import { MISSING } from "../core/fields.js";
import { FilePicker } from "../core/file-picker.js";
import { count, downloadName, number } from "../core/format.js";
import { clusterBadge } from "../segments/cluster-badge.js";

const MOST_LISTED = 24;
const MORE_FIELDS = {
  missing: { choices: { "": "As in the model", ...MISSING } },
  as_of: {},
  day_first: {},
};

/** `path` is that of a job or a kept model with k clusters. */
export class Scorer {
  picker = new FilePicker((file, options, signal) =>
    score(this.#path, this.#k, file, options, signal),
  );
  #path;
  #k;

  constructor(path, k) {
    [this.#path, this.#k] = [path, k];
  }

  /** For the same model under other names. A file that was scored is scored again. */
  use(path) {
    this.#path = path;
    if (this.picker.file) this.picker.send();
  }

  draw() {
    const scored = this.picker.task.value;
    return h(
      "div",
      { class: "scorer stack" },
      this.picker.zone({
        prompt: "Drop or choose a file to score",
        about: "Its columns are matched by name",
        facts: ({ facts }) => facts,
      }),
      scored && [
        tally(scored.clusters),
        scored.outliers > 0 &&
          hint(`${count(scored.outliers, "outlier")} beyond the model's cut-off.`),
        scored.download.button("Download scored table", "primary"),
        scored.download.messages(),
      ],
      this.picker.details(".scorer", scored?.warnings, MORE_FIELDS),
    );
  }
}

async function score(path, k, file, options, signal) {
  const { labels, names, outliers, warnings } = await predict(path, file, options, signal);
  const clusters = Array.from({ length: k }, () => ({ size: 0 }));
  labels.forEach((label, row) => {
    if (label !== null) clusters[label] = { size: clusters[label].size + 1, name: names?.[row] };
  });
  const scored = clusters.reduce((sum, { size }) => sum + size, 0);
  const ofAll = scored < labels.length ? `${number(scored)} of ` : "";
  const format = tableFormat(file.name);
  const table = () => predict(path, file, { ...options, format: `table_${format}` });
  return {
    clusters,
    warnings,
    outliers: outliers?.filter(Boolean).length,
    facts: `${ofAll}${count(labels.length, "row")} scored`,
    download: new Download(downloadName(file.name, `scored.${format}`), table),
  };
}

function tally(clusters) {
  const item = ({ size, name }, at) =>
    size > 0 &&
    h("li", {}, clusterBadge(at, clusters.length), " ", name && `${name}: `, count(size, "row"));
  const items = clusters.map(item).filter(Boolean);
  const more = items.length - MOST_LISTED;
  return h(
    "ul",
    { class: "tally", "aria-label": "Scored rows in each cluster" },
    items.slice(0, MOST_LISTED),
    more > 0 && h("li", {}, `and ${count(more, "more cluster")}`),
  );
}
