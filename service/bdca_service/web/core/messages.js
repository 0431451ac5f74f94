// Shows the service's errors and warnings, with its options renamed to the page's controls.

import { h } from "./dom.js";
import { FIELDS, reach, typedAs, wordsFor } from "./fields.js";

// The service writes an option as `name` or `name=value` in backticks. A message about an
// option's own value has the bare name: at its start, or anywhere if it has an underscore.
const OPTION =
  /`(\w+)(?:=([^`]+))?`|(?<=^|; )([a-z_]+)(?=: | is | cannot | = )|(?<=^| )([a-z]+_[a-z_]+|lonlat)\b/g;
const WITHOUT_CONTROL = {
  k_min: "the smallest k",
  model_id: "this model as the start",
  lonlat: `“${wordsFor("transform", "lonlat")}”`,
};

/** A control's name, which leads to the control if `scope` selects an element that holds it. */
function mention(name, text, scope) {
  if (!scope) return h("strong", {}, text);
  const click = () => {
    const control = document.querySelector(`${scope} [name="${name}"]`);
    if (control) reach(control);
  };
  return h("button", { type: "button", class: "mention", click }, text);
}

function* reword(detail, scope) {
  let [done, choices] = [0, {}];
  for (const match of detail.matchAll(OPTION)) {
    const [whole, quoted, value, leading, bare] = match;
    const [before, name] = [detail.slice(done, match.index), quoted ?? leading ?? bare];
    done = match.index + whole.length;
    yield before;
    if (Object.hasOwn(FIELDS, name)) {
      choices = FIELDS[name].choices ?? {};
      const link = /\bset $/i.test(before) ? " to " : ": ";
      const setting = value ? link + wordsFor(name, typedAs(name, value)) : "";
      yield mention(name, FIELDS[name].label + setting, scope);
    } else {
      const words = new Map(Object.entries({ ...WITHOUT_CONTROL, ...choices })).get(name);
      yield words ?? (quoted ? h("code", {}, whole.slice(1, -1)) : whole);
    }
  }
  yield detail.slice(done);
}

export const problem = (detail, scope) =>
  h("p", { class: "problem", role: "alert" }, [...reword(detail, scope)]);

export const warning = (detail, scope) => h("p", { class: "warning" }, [...reword(detail, scope)]);

export const success = (...text) => h("p", { class: "success", role: "status" }, text);

export const isLeftOut = ({ code }) => code === "column_left_out";

/** The warnings about columns that were left out are folded together, as there can be many. */
export function warnings(notices, show = ({ detail }) => warning(detail)) {
  const leftOut = notices.filter(isLeftOut);
  if (leftOut.length < 2) return notices.map(show);
  const summary = h("summary", {}, `${leftOut.length} warnings about columns that are left out`);
  const rest = h("details", {}, summary, h("div", { class: "stack" }, leftOut.map(show)));
  return [notices.filter((notice) => !isLeftOut(notice)).map(show), rest];
}

/** Why something that the user asked for has failed. It scrolls into view. */
export function failure({ error }, scope) {
  const shown = (node) => node.scrollIntoView({ block: "nearest" });
  return error && h("div", { key: error.message, shown }, problem(error.message, scope));
}

/** Why something could not be loaded, with a way to try again if that may help. */
export function loadFailure(task, scope) {
  const again = h("button", { type: "button", click: () => task.retry() }, "Try again");
  const { error } = task;
  return (
    error && h("div", { class: "stack" }, problem(error.message, scope), error.isTemporary && again)
  );
}

/** What stands for a task's value: `view` of it, or a word that it is coming, or its failure. */
export const loaded = (task, waiting, view) => [
  task.isPending && h("p", { class: "welcome hint" }, waiting),
  loadFailure(task),
  task.value && view(task.value),
];

/** Unlike `disabled`, the mark of a busy button keeps the keyboard's focus on it. */
export const busy = (task) => ({ "aria-disabled": task.isPending && "true" });
