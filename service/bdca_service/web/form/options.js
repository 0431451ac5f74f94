// The form's controls below the columns and k.

import { h } from "../core/dom.js";
import { field, FIELDS, folded } from "../core/fields.js";
import { DEFAULTS, LIMITS } from "./choices.js";

const MORE = [
  "outliers",
  "metric",
  "algorithm",
  "weights",
  "id_column",
  "priority",
  "seed",
  "k_max",
  "name",
];
const TUNED_ONLY = ["outliers", "metric"];

function effortSwitch(values, disabled) {
  const choice = ([value, text]) => {
    const [checked, input] = [values.effort === value, () => (values.effort = value)];
    return h("label", {}, h("input", { type: "radio", name: "effort", checked, input }), text);
  };
  const choices = h("div", { class: "switch" }, Object.entries(FIELDS.effort.choices).map(choice));
  return h("fieldset", { disabled }, h("legend", {}, FIELDS.effort.label), choices);
}

/** The controls edit `values`, and show those of the `plan`. `extras` adds to some, by name. */
export function options(values, plan, extras) {
  const columnsFor = (name) =>
    plan.candidates[name] && {
      choices: [["", "None"], ...plan.candidates[name].map((column) => [column, column])],
    };
  const control = (name) =>
    field(name, values, {
      value: plan.values[name] ?? "",
      disabled: !plan.isTuned && TUNED_ONLY.includes(name),
      ...columnsFor(name),
      ...extras[name],
    });
  const unusual = MORE.filter((name) => plan.values[name] !== DEFAULTS[name]);
  const limits = { title: "Limits on cluster size", names: LIMITS, disabled: !plan.isTuned };
  return [
    control("transform"),
    control("missing"),
    plan.hasDates && [control("as_of"), control("day_first")],
    effortSwitch(values, !plan.isTuned),
    folded(
      { ...limits, values },
      LIMITS.map((name) => field(name, values)),
    ),
    folded({ title: "More options", names: unusual, values: plan.values }, MORE.map(control)),
  ];
}
