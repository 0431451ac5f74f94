// Building elements. Strings always become text nodes, so a user's text is never markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child !== false && child != null));
  return node;
}

/** An HTML element. An attribute that is a function listens for the event of that name. */
export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** The service's messages put the names of options in backticks. */
function message(look, detail) {
  const pieces = detail.split(/`([\w=.]+)`/);
  return html(
    "p",
    { class: look },
    pieces.map((text, at) => (at % 2 ? html("code", {}, text) : text)),
  );
}

export const problem = (detail) => message("problem", detail);

export const warnings = (notices) => notices.map(({ detail }) => message("warning", detail));

/** Runs an action, and shows in `box` why it failed. Being superseded is no failure. */
export async function reporting(box, action) {
  box.replaceChildren();
  try {
    await action();
  } catch (error) {
    if (error.name !== "AbortError") box.replaceChildren(problem(error.message));
  }
}

/** Gives a function that aborts the signal it last returned, and returns a new one. */
export function latestOnly() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}
