// The profile: every column's mean in every cluster, coloured by how far it is from the table's.

import { clusterBadge } from "./cluster-badge.js";
import { breakable, h } from "../core/dom.js";
import { count, number, percent } from "../core/format.js";
import { MOST_COLUMNS, MOST_ROWS, scrollingTable } from "../core/tables.js";
import { isDate, isShared, meanFormat, NOTABLE, standing, vectorEntries } from "./traits.js";

const MOST_VECTOR_ENTRIES = 5;
const MOST_CLUSTERS_ACROSS = 8;
// Medians are shown if the table's differs from its mean by these shares of that and of a deviation.
const [TELLING_OF_MEAN, TELLING_OF_DEVIATION] = [0.5, 0.05];
const DARKEST_AT = 2; // Standard deviations from the table's mean.
// Below this share in every cluster, a text column holds names or notes rather than categories.
const LEAST_COMMONEST_SHARE = 0.25;

// A field is one of the input's columns, with a `note` on its role and the `cell` of any group.

function numberField(profile, name, note) {
  const format = meanFormat(profile, name);
  const { mean, median, std } = profile.overall;
  const isSkewed =
    !profile.measures[name] &&
    Math.abs(mean[name] - median?.[name]) >
      Math.max(TELLING_OF_MEAN * Math.abs(mean[name]), TELLING_OF_DEVIATION * std[name]) &&
    profile.clusters.length <= MOST_CLUSTERS_ACROSS;
  const cell = (group) => {
    const difference = standing(profile, group, name);
    const look = Math.abs(difference) >= NOTABLE && (difference > 0 ? "high" : "low");
    const title = group.gaps[name] > 0 && `Without ${count(group.gaps[name], "gap")}`;
    const vars = { strength: Math.min(1, Math.abs(difference) / DARKEST_AT) };
    const own = group.median?.[name];
    const middle = isSkewed && own != null && aside(`median ${format(own)}`);
    return h("td", { class: look, title, vars }, format(group.mean[name]), middle && " ", middle);
  };
  const gaps = profile.overall.gaps[name];
  const notes = [isDate(profile, name) && "days ago", note, gaps && count(gaps, "gap")];
  return { name, note: notes.filter(Boolean).join(", "), cell };
}

function textField(name) {
  const cell = ({ commonest: { [name]: [top] = [] } }) =>
    top
      ? h(
          "td",
          { class: "words" },
          h("span", { title: top.value }, top.value),
          " ",
          aside(percent(top.share)),
        )
      : h("td", {}, number(null));
  return { name, note: "commonest value", cell };
}

const aside = (text) => h("span", { class: "hint" }, text);

/** The used columns by falling share explained, then the other numbers, then the text. */
function fieldsOf(profile) {
  const { overall, clusters, columns } = profile;
  const ranked = columns.toSorted((a, b) => b.explained - a.explained);
  const entries = vectorEntries(profile);
  const skipped = new Set(
    ranked.filter(({ name }) => entries.has(name)).slice(MOST_VECTOR_ENTRIES),
  );
  const used = new Set(columns.map(({ name }) => name));
  const others = Object.keys(overall.mean).filter((name) => !used.has(name));
  const texts = Object.keys(overall.commonest).filter((name) =>
    clusters.some(({ size, commonest }) => {
      const [top] = commonest[name];
      return !isDate(profile, name) && isShared(top, size) && top.share >= LEAST_COMMONEST_SHARE;
    }),
  );
  const numbers = [
    ...ranked.flatMap((column) =>
      skipped.has(column) ? [] : [[column.name, `${percent(column.explained)} explained`]],
    ),
    ...others.map((name) => [name, "not clustered"]),
  ];
  const fields = [
    ...numbers.slice(0, MOST_COLUMNS).map(([name, note]) => numberField(profile, name, note)),
    ...texts.slice(0, MOST_COLUMNS).map(textField),
  ];
  return { fields, total: (profile.width ?? used.size) + others.length + texts.length };
}

export function profileTable(profile) {
  const { fields, total } = fieldsOf(profile);
  const k = profile.clusters.length;
  const groups = [profile.overall, ...profile.clusters.slice(0, MOST_ROWS)];
  const groupHead = (group, scope) =>
    group === profile.overall
      ? h("th", { scope }, "All rows")
      : h("th", { scope }, clusterBadge(group.cluster, k));
  const fieldHead = ({ name, note }, scope) =>
    h("th", { scope }, breakable(name), " ", aside(note));
  const sizes = { name: "Rows", note: "", cell: ({ size }) => h("td", {}, number(size)) };
  const lines = [sizes, ...fields];

  // Long names read best down the side, but many clusters fit only there.
  const clustersAcross = k <= Math.max(MOST_CLUSTERS_ACROSS, fields.length / 2);
  const [head, rows] = clustersAcross
    ? [
        [h("th", { scope: "col" }, "Column"), groups.map((group) => groupHead(group, "col"))],
        lines.map((field) => h("tr", {}, fieldHead(field, "row"), groups.map(field.cell))),
      ]
    : [
        [h("th", { scope: "col" }, "Cluster"), lines.map((field) => fieldHead(field, "col"))],
        groups.map((group) =>
          h(
            "tr",
            {},
            groupHead(group, "row"),
            lines.map(({ cell }) => cell(group)),
          ),
        ),
      ];
  const table = scrollingTable("Profile", head, rows, {
    class: `profile ${clustersAcross ? "clusters-across" : "clusters-down"}`,
    vars: { groups: groups.length },
  });

  const cuts = [
    fields.length < total &&
      `Of ${count(total, "column")}, the ${fields.length} that tell most are shown.`,
    k > MOST_ROWS && `Of ${count(k, "cluster")}, the first ${MOST_ROWS} are shown.`,
  ];
  const key = h(
    "p",
    { class: "hint" },
    "Means of the values that were there, in the table's own units, and shares of categories. ",
    h("span", { class: "swatch high" }, "Above"),
    " and ",
    h("span", { class: "swatch low" }, "below"),
    " the mean of all rows. “Explained” is the share of a column's variance that lies between ",
    "the clusters. ",
    cuts.filter(Boolean).join(" "),
  );
  return [table, key];
}
