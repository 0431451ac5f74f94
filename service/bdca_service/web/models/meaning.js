// What a model's clusters mean, from its document alone: a kept model has no rows to profile.

import { h, hint } from "../core/dom.js";
import { number } from "../core/format.js";
import { numberTable } from "../core/tables.js";
import { traitsOf, vectorEntries } from "../segments/traits.js";

const MOST_TOP = 10;
const DEVIATIONS_BETWEEN_CUTS = 3.3; // From the 5th to the 95th percentile of a normal spread.

/** The centroids' columns, each with a `name` and a `measure` as in a profile. */
const encoded = ({ columns }) =>
  columns.flatMap(({ name, encoding, categories, length }) => {
    if (categories) return categories.map((one) => ({ name: `${name}=${one}`, measure: "share" }));
    if (length)
      return Array.from({ length }, (_, at) => ({ name: `${name}[${at}]`, measure: "number" }));
    return { name, measure: { boolean: "share", date: "date" }[encoding] ?? "number" };
  });

/** Whether a column of numbers held only zeros and ones. */
const isFlag = ({ magnitudes, centroids }, at) =>
  magnitudes?.every((level, rank) => level[at] === (rank > 0 ? 1 : 0)) &&
  centroids.every((centroid) => centroid[at] > -1e-9);

/**
 * A column's usual value, and how many deviations each centroid lies from it. An older model
 * lacks some of these figures, and then its centroids stand in for the rows.
 */
function comparison({ centroids, means, distribution, transform }, at, measure) {
  const values = centroids.map((centroid) => centroid[at]);
  const [isLog, cuts] = [transform.knees?.[at] > 0, distribution?.cuts.map((level) => level[at])];
  const mean = means?.[at] ?? values.reduce((sum, value) => sum + value) / values.length;
  const usual = isLog && cuts ? cuts[2] : mean;
  const spread =
    measure === "share"
      ? Math.sqrt(mean * (1 - mean))
      : (cuts && (cuts[4] - cuts[0]) / DEVIATIONS_BETWEEN_CUTS) ||
        (Math.max(...values) - Math.min(...values)) / 2;
  const isCompressed = isLog && transform.scale;
  const squeeze = (value) => Math.sign(value) * Math.log1p(Math.abs(value) / transform.knees[at]);
  const difference = (value) =>
    isCompressed
      ? (squeeze(value) - squeeze(usual)) / transform.scale[at]
      : (value - usual) / spread;
  return {
    usual,
    isMedian: Boolean(isLog && cuts),
    differences: values.map((value) =>
      Number.isFinite(difference(value)) ? difference(value) : 0,
    ),
  };
}

function sparseMeaning({ columns: [{ name, names }], centroids: { indptr, indices, data } }) {
  const card = (cluster) => {
    const places = Array.from(
      { length: indptr[cluster + 1] - indptr[cluster] },
      (_, at) => indptr[cluster] + at,
    );
    const heaviest = places
      .sort((a, b) => Math.abs(data[b]) - Math.abs(data[a]))
      .slice(0, MOST_TOP);
    return {
      traits: [],
      top: heaviest.map((at) => names?.[indices[at]] ?? `${name}[${indices[at]}]`),
    };
  };
  return { cards: indptr.slice(1).map((_, cluster) => card(cluster)) };
}

/** The `traits` or `top` columns for each of the `cards`, and a `table` of the centroids. */
export function meaningOf(model) {
  const { centroids, transform, metric } = model;
  if (!Array.isArray(centroids)) return sparseMeaning(model);
  const columns = encoded(model).map(({ name, measure: declared }, at) => {
    const measure = declared === "number" && isFlag(model, at) ? "share" : declared;
    return { name, measure, ...comparison(model, at, measure) };
  });
  const byName = (values) => Object.fromEntries(columns.map(({ name }, at) => [name, values[at]]));
  const clusters = centroids.map((centroid, cluster) => ({
    mean: byName(centroid),
    commonest: {},
    traits: columns.map(({ name, measure, usual, isMedian, differences }, at) => ({
      column: name,
      mean: centroid[at],
      overall: usual,
      difference: differences[cluster],
      measure,
      isMedian,
    })),
  }));
  const profile = {
    columns,
    clusters,
    overall: { commonest: {} },
    measures: byName(columns.map(({ measure }) => measure)),
  };
  const isEmbedding = vectorEntries(profile).size > 0;
  // The columns' own figures describe neither places nor directions.
  const card = (cluster) => {
    const entries = Object.entries(cluster.mean);
    if (transform.name === "lonlat") {
      return {
        traits: entries.map(([subject, value]) => ({
          lead: "Centred at",
          subject,
          figures: `${number(value)}°`,
        })),
      };
    }
    if (metric !== "cosine" && transform.name !== "unit_length")
      return { traits: traitsOf(profile, cluster) };
    const heaviest = entries.sort(([, a], [, b]) => Math.abs(b) - Math.abs(a)).slice(0, MOST_TOP);
    return {
      traits: [],
      top: !isEmbedding && heaviest.map(([name, value]) => `${name} (${number(value, 2)})`),
    };
  };
  const note =
    "The entries of an embedding mean nothing one by one. Score some rows to see what each cluster holds.";
  const rows = centroids.map((centroid, at) => [at, ...centroid]);
  const table = numberTable("Centroids", ["cluster", ...columns.map(({ name }) => name)], rows);
  return {
    cards: clusters.map(card),
    table: h("div", { class: "stack" }, isEmbedding ? hint(note) : table),
  };
}
