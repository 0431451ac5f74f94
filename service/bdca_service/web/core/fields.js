// The service's options as controls. Messages name an option by the label that it has here.

import { h } from "./dom.js";
import { ALGORITHMS } from "./format.js";

const whole = (min, placeholder) => ({ type: "number", min, placeholder });
const DETECT = { "": "Detect" };

export const MISSING = { refuse: "Refuse", drop: "Drop the row", mean: "Use the mean" };

export const FIELDS = {
  k: { label: "Clusters (k)", ...whole(1), required: true },
  k_max: { label: "Suggest up to", ...whole(2, "Automatic"), max: 201 },
  columns: { label: "Columns" },
  transform: {
    label: "Transform",
    choices: {
      none: "None",
      auto: "Automatic scaling",
      standardize: "Standardize",
      unit_length: "Unit length",
      lonlat: "Longitude, latitude",
    },
  },
  missing: { label: "Missing values", choices: MISSING },
  as_of: { label: "Count days before", type: "date" },
  day_first: {
    label: "Order in dates",
    choices: { ...DETECT, true: "Day first", false: "Month first" },
  },
  effort: {
    label: "Effort",
    choices: { fast: "Fast", balanced: "Balanced", thorough: "Thorough" },
  },
  min_size: { label: "Fewest rows", ...whole(1, "No limit") },
  max_size: { label: "Most rows", ...whole(1, "No limit") },
  max_weight: { label: "Most weight", ...whole(0, "No limit"), step: "any" },
  equal_sizes: { label: "Equal sizes", type: "checkbox" },
  outliers: { label: "Outliers (%)", ...whole(0, "None"), max: 49.99, step: "any" },
  metric: { label: "Distance", choices: { euclidean: "Euclidean", cosine: "Cosine" } },
  algorithm: { label: "Algorithm", choices: { ...ALGORITHMS, auto: "Auto (tuned)" } },
  weights: { label: "Weights" },
  id_column: { label: "ID column" },
  priority: { label: "Priority", choices: { low: "Low", normal: "Normal", high: "High" } },
  name: { label: "Job name", maxlength: 200 },
  seed: { label: "Seed", ...whole(0, "0") },
  uri: { label: "Address", placeholder: "s3://bucket/folder/" },

  delimiter: { label: "Delimiter", placeholder: "Detect" },
  decimal: { label: "Decimal mark", choices: { ...DETECT, point: "Point", comma: "Comma" } },
  header: { label: "Header row", choices: { ...DETECT, true: "Yes", false: "No" } },
  encoding: { label: "Encoding", placeholder: "Detect" },
  skip_rows: { label: "Top rows to skip", ...whole(0, "Detect") },
  skip_footer: { label: "Last rows to skip", ...whole(0, "Detect") },
  sheet: { label: "Sheet", placeholder: "Detect" },
  missing_values: { label: "Marks of a gap", placeholder: "-9999, ?" },
  orient: { label: "JSON keys name", choices: { ...DETECT, columns: "Columns", rows: "Rows" } },
  first_index: { label: "LIBSVM counts from", choices: { ...DETECT, 0: "0", 1: "1" } },
};

/** What a control holds for an option's value. Only `outliers` differs: it is typed in percent. */
export const typedAs = (name, value) =>
  name === "outliers" ? `${+(100 * value).toPrecision(12)}` : value;

/** What a control shows for the text that it holds. */
export const wordsFor = (name, typed) => FIELDS[name].choices?.[typed] ?? typed;

/** A labelled control that edits `values[name]`. `more` adds to its entry in `FIELDS`. */
export function field(name, values, more = {}) {
  const { label, choices, tag = "input", ...props } = { ...FIELDS[name], ...more };
  if (props.type === "checkbox") {
    const input = ({ target }) => (values[name] = target.checked);
    const box = h("input", { name, checked: Boolean(values[name]), input, ...props });
    return h("label", { class: "tick" }, box, label);
  }
  const input = ({ target }) => (values[name] = target.value);
  const all = { name, value: values[name] ?? "", input, ...props };
  if (!choices) return h("label", {}, label, h(tag, all));
  // An object lists keys such as "0" first, but the empty choice belongs there.
  const listed = Array.isArray(choices)
    ? choices
    : Object.entries(choices).sort(([one], [other]) => !other - !one);
  const options = listed.map(([value, text]) => h("option", { key: value, value }, text));
  return h("label", {}, label, h("select", all, options));
}

/** Controls that fold away. Those `names` that are set stay in sight beside the title. */
export function folded({ title, names, values, open, disabled }, ...controls) {
  const inWords = (name) =>
    FIELDS[name].label + (values[name] === true ? "" : `: ${wordsFor(name, values[name])}`);
  const inForce = disabled ? [] : names.filter((name) => values[name]).map(inWords);
  return h(
    "details",
    { open },
    h("summary", {}, title, h("span", { class: "in-force" }, inForce.join("; "))),
    h("fieldset", { class: "pairs", "aria-label": title, disabled }, controls),
  );
}

/** Unfolds a control, and moves the focus to it. */
export function reach(control) {
  control.closest("details")?.setAttribute("open", "");
  (control.querySelector("input") ?? control).focus();
}
