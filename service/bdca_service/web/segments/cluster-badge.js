// A cluster's number, in the colour that the plots give that cluster.

import { h } from "../core/dom.js";

// The palette of service/bdca_service/plots/style.py. With more clusters than this, a plot uses each colour
// several times, so a colour names no cluster.
const PALETTE = [
  "#4c6ef5",
  "#f59f00",
  "#20b486",
  "#e8508a",
  "#845ef7",
  "#22b8cf",
  "#f76740",
  "#82c91e",
  "#b5773b",
  "#da77f2",
  "#5c7c99",
  "#d4c11c",
];

/** The `vars` that give an element the colour of one of k clusters. */
export const colour = (cluster, k) => ({ colour: k <= PALETTE.length ? PALETTE[cluster] : null });

export const clusterBadge = (cluster, k) =>
  h(
    "span",
    { class: "cluster-badge", vars: colour(cluster, k) },
    h("span", { class: "visually-hidden" }, "Cluster "),
    cluster,
  );
