// Reads a job's profile: its columns, and what sets each cluster apart, in words.

import { digitsToTellApart, number, percent, yearFormat } from "../core/format.js";

const MOST_TRAITS = 4;
const ROUNDING = 1e-12;
const [LONGEST_READABLE_VECTOR, MOST_UNNAMED_MEASUREMENTS] = [12, 50];
// Differences of a cluster's mean from the table's, in the table's standard deviations.
export const [NOTABLE, STRONG] = [0.3, 1];
// A share is shaded as if this were its standard deviation, so that rare ones do not glare.
const SHARE_STEP = 0.25;
// A text value is a trait if this share of a cluster has it, and by this much more than the table.
const [LEAST_SHARE, LEAST_LEAD] = [0.4, 0.15];

/** The names of used columns that are entries of a long vector. They mean nothing one by one. */
export function vectorEntries({ columns, width }) {
  // Only sparse data has a width. Its columns stand for words or items, even without names.
  if (width) return new Set();
  const entry = columns.length > MOST_UNNAMED_MEASUREMENTS ? /\[\d+\]$|^x\d+$/ : /\[\d+\]$/;
  const names = columns.map(({ name }) => name).filter((name) => entry.test(name));
  return new Set(names.length > LONGEST_READABLE_VECTOR ? names : []);
}

/** How far a group's mean is from the table's: in standard deviations, or in steps of a share. */
export function standing({ overall, measures }, group, name) {
  if (group.mean[name] === null || !overall.std[name]) return 0;
  const difference = group.mean[name] - overall.mean[name];
  if (measures[name] === "share") return difference / SHARE_STEP;
  const turns = measures[name] === "longitude" ? Math.round(difference / 360) : 0;
  return (difference - 360 * turns) / overall.std[name];
}

/** A function that writes the means of one column, with equal decimals but two digits at least. */
export function meanFormat({ clusters, measures }, name) {
  if (measures[name] === "share") return (mean) => (mean === null ? number(null) : percent(mean));
  const means = clusters.map(({ mean }) => mean[name] ?? null);
  if (yearFormat(means)) return yearFormat(means);
  const digits = digitsToTellApart(means, 3);
  const largest = Math.max(...means.map(Math.abs));
  if (!(largest >= 1e-3 && largest < 1e15)) return (mean) => number(mean, digits);
  const decimals = Math.max(0, digits - 1 - Math.floor(Math.log10(largest)));
  const format = new Intl.NumberFormat("en-US", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
    signDisplay: "negative",
  });
  const isSmall = (size) => size < 10 ** (1 - decimals) && size > ROUNDING * largest;
  return (mean) =>
    mean === null || isSmall(Math.abs(mean))
      ? number(mean, 2)
      : format.format(mean).replace("-", "−");
}

/** A column that has both means and commonest values is one of dates, which count as days ago. */
export const isDate = ({ overall }, name) => name in overall.commonest && name in overall.mean;

function numberTrait(profile, { column, mean, overall, difference, measure, isMedian }) {
  const isHigh = difference > 0;
  const format = meanFormat(profile, column);
  const isDays = measure === "date" || isDate(profile, column);
  const own = format(mean) + (isDays ? " days ago" : "");
  const comparison = {
    share: `${isHigh ? "more" : "less"} often`,
    longitude: `further ${isHigh ? "east" : "west"} in`,
    number: `${Math.abs(difference) >= STRONG ? "much " : ""}${isHigh ? "higher" : "lower"}`,
    date: isHigh ? "earlier" : "more recent",
  }[isDays ? "date" : measure];
  return {
    look: isHigh ? "high" : "low",
    lead: comparison[0].toUpperCase() + comparison.slice(1),
    subject: column,
    figures: isMedian
      ? `typically ${own} vs ${format(overall)}`
      : `${own} vs ${format(overall)} overall`,
  };
}

/** Whether a group's commonest value is in more than one of its rows. */
export const isShared = (top, size) => top !== undefined && top.share * size > 1.5;

function textTraits({ overall, columns }, { commonest, size }) {
  return Object.entries(commonest).flatMap(([column, [top]]) => {
    if (!isShared(top, size) || isDate({ overall }, column)) return [];
    // The categories of a clustered text column are among the numeric traits.
    if (columns.some(({ name }) => name.startsWith(`${column}=`))) return [];
    const listed = overall.commonest[column];
    const inTable = listed.find(({ value }) => value === top.value)?.share;
    // A value that the table's list lacks is at most as common as the last one on it.
    const lead = top.share - (inTable ?? listed.at(-1).share);
    if (top.share < LEAST_SHARE || lead < LEAST_LEAD) return [];
    const versus = inTable === undefined ? " of its rows" : ` vs ${percent(inTable)} overall`;
    return {
      look: "text",
      lead: top.share > 0.5 ? "Mostly" : "Often",
      subject: `${column}: ${top.value}`,
      figures: percent(top.share) + versus,
    };
  });
}

/** A few giants decide the means of a compressed column, so its medians are compared, as ratios. */
function medianTrait({ overall, clusters }, cluster, column) {
  const medians = clusters.map(({ median }) => Math.abs(median[column])).filter(Boolean);
  const level = ({ median }) => Math.asinh((2 * median[column]) / Math.min(...medians));
  const [mean, difference] = [cluster.median[column], level(cluster) - level(overall)];
  return {
    column,
    mean,
    overall: overall.median[column],
    difference,
    measure: "number",
    isMedian: true,
  };
}

/** A cluster's traits, each with a `look`, a `lead` such as "Higher", a `subject` and `figures`. */
export function traitsOf(profile, cluster, scaling) {
  const compressed = Object.keys(scaling ?? {}).filter(
    (name) => scaling[name] === "log" && cluster.median[name] != null,
  );
  const ranked = cluster.traits
    .filter(({ column }) => !compressed.includes(column))
    .concat(compressed.map((column) => medianTrait(profile, cluster, column)))
    .sort((a, b) => Math.abs(b.difference) - Math.abs(a.difference));
  const meaningless = vectorEntries(profile);
  const ofText = textTraits(profile, cluster);
  const ofNumbers = ranked
    .filter(({ column, difference }) => Math.abs(difference) >= NOTABLE && !meaningless.has(column))
    .slice(0, MOST_TRAITS - Math.min(1, ofText.length))
    .map((trait) => numberTrait(profile, trait));
  return [...ofNumbers, ...ofText].slice(0, MOST_TRAITS);
}
