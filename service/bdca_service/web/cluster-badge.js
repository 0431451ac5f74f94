// A cluster's number, in the colour that the plots give that cluster.

import { html } from "./dom.js";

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

/** Gives an element the `--colour` of one of k clusters. */
export function coloured(node, cluster, k) {
  if (k <= PALETTE.length) node.style.setProperty("--colour", PALETTE[cluster]);
  return node;
}

export function clusterBadge(cluster, k) {
  const spoken = html("span", { class: "visually-hidden" }, "Cluster ");
  return coloured(html("span", { class: "cluster-badge" }, spoken, cluster), cluster, k);
}
