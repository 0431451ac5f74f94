// What models and their clusters are called.

import { h } from "../core/dom.js";
import { field } from "../core/fields.js";
import { count } from "../core/format.js";

export const nameOf = ({ id, name }) => name || `Model ${id.slice(0, 8)}`;

export const sizeOf = ({ k, columns }) =>
  `${count(k, "cluster")}, ${count(columns.length, "column")}`;

export const modelLink = (model) =>
  h("a", { id: `open-${model.id}`, href: `#model/${model.id}` }, nameOf(model));

/** Edits `typed[cluster]`. */
export const nameField = (typed, cluster) =>
  field(cluster, typed, { label: `Name of cluster ${cluster}`, maxlength: 100 });

/** The service takes a name for every cluster, or none at all. */
export function clusterNames(typed) {
  const names = typed.map((text) => text.trim());
  return names.some(Boolean) ? names.map((name, at) => name || `Cluster ${at}`) : null;
}
