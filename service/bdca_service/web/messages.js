// Shows the service's errors and warnings, with its options renamed to the page's controls.

import { byId, html } from "./dom.js";

// The service writes an option as `name` or `name=value` in backticks. A message about an
// option's own value has the bare name: at its start, or anywhere if it has an underscore.
const OPTION = /`(\w+)(?:=([^`]+))?`|(?<=^|; )([a-z_]+)(?=: | is )|(?<=^| )([a-z]+_[a-z_]+)\b/g;

/** The words beside a control, without those of the choices inside its label. */
function labelOf(control) {
  const label = control.labels?.[0] ?? control.querySelector("legend");
  const texts = [...label.childNodes].filter((node) => node.nodeType === Node.TEXT_NODE);
  return texts.map((node) => node.data.trim()).join("");
}

const choiceOf = (control, value) =>
  [...(control?.options ?? [])].find((option) => option.value === value)?.text;

/** The control's name, which leads to the control where that is on screen. */
function mention(control, text) {
  if (control.closest("section").hidden) return html("strong", {}, text);
  const click = () => {
    control.closest("details")?.setAttribute("open", "");
    (control.querySelector("input") ?? control).focus();
  };
  return html("button", { type: "button", class: "mention", click }, text);
}

/** The pieces of a message: text, and mentions of the controls within `scope`. */
function* reword(detail, scope) {
  let [done, lastControl] = [0, null];
  for (const { 0: whole, 1: quoted, 2: value, 3: leading, 4: bare, index } of detail.matchAll(
    OPTION,
  )) {
    const before = detail.slice(done, index);
    done = index + whole.length;
    yield before;
    const name = quoted ?? leading ?? bare;
    const control = scope.querySelector(`[name="${name}"]`);
    if (control) {
      lastControl = control;
      const link = /\bset $/i.test(before) ? " to " : ": ";
      const setting = value ? link + (choiceOf(control, value) ?? value) : "";
      yield mention(control, labelOf(control) + setting);
    } else {
      const choice = choiceOf(lastControl, name);
      yield choice ?? (quoted ? html("code", {}, whole.slice(1, -1)) : whole);
    }
  }
  yield detail.slice(done);
}

const message = (look, detail, scope = byId("cluster-form")) =>
  html("p", { class: look }, [...reword(detail, scope)]);

/** `scope` holds the controls that a message may name. By default it is the form for clustering. */
export const problem = (detail, scope) => message("problem", detail, scope);

export const warning = (detail, scope) => message("warning", detail, scope);

export const isLeftOut = ({ code }) => code === "column_left_out";

/** The warnings about columns that were left out are folded together, as there can be many. */
export function warnings(notices, scope) {
  const show = (some) => some.map(({ detail }) => warning(detail, scope));
  const leftOut = notices.filter(isLeftOut);
  if (leftOut.length < 2) return show(notices);
  const summary = html("summary", {}, `${leftOut.length} warnings about columns that are left out`);
  const folded = html("details", {}, summary, html("div", { class: "stack" }, show(leftOut)));
  return [...show(notices.filter((notice) => !isLeftOut(notice))), folded];
}

/** Runs an action, and shows in `box` why it failed. An action that was aborted has not failed. */
export async function reporting(box, action, scope) {
  box.replaceChildren();
  try {
    await action();
  } catch (error) {
    if (error.name !== "AbortError") box.replaceChildren(problem(error.message, scope));
  }
}

/** A button that runs `action`, takes no second click meanwhile, and reports a failure in `box`. */
export function actionButton(text, box, action, look = false) {
  const click = async () => {
    // Unlike `disabled`, this keeps the keyboard's focus on the button.
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    await reporting(box, action);
    button.ariaDisabled = null;
  };
  const button = html("button", { type: "button", class: look, click }, text);
  return button;
}
