// The API key: asked for when the service wants one, and kept for the life of the tab.

import { form, h, hint, redraw } from "./dom.js";
import { Task } from "./task.js";

const STORED_AS = "bdca-api-key";
let question = null;

export const currentKey = () => sessionStorage.getItem(STORED_AS);

/**
 * Resolves to whether the key has changed. It changes only to one that `check` accepts.
 * Requests that are refused together share one dialog.
 */
export function askForKey(check) {
  question ??= { check, typed: "", trial: new Task(), ...Promise.withResolvers() };
  redraw();
  return question.promise;
}

export function keyDialog() {
  if (!question) return null;
  const { check, trial, resolve } = question;
  const close = ({ target }) => {
    trial.clear();
    question = null;
    resolve(target.returnValue === "changed");
  };
  const end = (node, how) => node.closest("dialog").close(how);
  const use = async (node) => {
    const key = question.typed.trim();
    if (!(await trial.start(() => check(key)))) return;
    sessionStorage.setItem(STORED_AS, key);
    end(node, "changed");
  };
  const forget = ({ target }) => {
    sessionStorage.removeItem(STORED_AS);
    end(target, "changed");
  };
  const field = h("input", {
    type: "password",
    autocomplete: "off",
    pattern: "\\s*[ -~]+\\s*",
    required: true,
    input: ({ target }) => (question.typed = target.value),
  });
  const refusal = trial.error?.status === 401 && "The service did not accept that key.";
  return h(
    "dialog",
    { "aria-labelledby": "key-title", shown: (node) => node.showModal(), close },
    form(
      { class: "stack" },
      use,
      h("h2", { id: "key-title" }, "This service needs an API key"),
      trial.error && h("p", { class: "problem", role: "alert" }, refusal || trial.error.message),
      h("label", {}, "API key", field),
      hint("It is kept in this tab until you close it."),
      h(
        "div",
        { class: "actions" },
        h("button", { class: "primary" }, "Use this key"),
        h("button", { type: "button", click: ({ target }) => end(target) }, "Cancel"),
        currentKey() && h("button", { type: "button", click: forget }, "Forget key"),
      ),
    ),
  );
}
