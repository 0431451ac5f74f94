// Building elements. Strings always become text nodes, so a user's text is never markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return node;
}

/** An HTML element. An attribute that is a function listens for the event of that name. */
export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** A name that a narrow place may break after an underscore, rather than inside a word. */
export const breakable = (name) =>
  name.split(/(?<=[_=])|(?<=[a-z])(?=[A-Z])/).map((piece, at) => [at > 0 && html("wbr"), piece]);

/** A new copy of the element in a `<template>`. */
export const fromTemplate = (id) => document.importNode(byId(id).content.firstElementChild, true);

/** Hands a blob to the browser, as a download of this name. */
export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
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
