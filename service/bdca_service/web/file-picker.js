// A place to drop or choose a file, with the options that say how to read it.

import { byId, fromTemplate, latestOnly } from "./dom.js";
import { reporting, warnings } from "./messages.js";

const pickers = new WeakMap(); // By their root elements.

export class FilePicker {
  file = null;
  #root;
  #zone;
  #details = fromTemplate("file-options");
  #read;
  #scope;
  #nextSignal = latestOnly();

  /**
   * `root` holds a drop zone and an alert. `read(file, options, signal)` is called for each file,
   * and again when an option changes. It resolves to `facts`, a line about the file, and
   * `warnings`. Messages name the controls within `scope`.
   */
  constructor(root, read, scope = root) {
    [this.#root, this.#read, this.#scope] = [root, read, scope];
    this.#zone = root.querySelector(".drop-zone");
    pickers.set(root, this);
    root.append(this.#details);
    root.addEventListener("change", ({ target }) => {
      if (target.type !== "file") return this.#send();
      this.choose(target.files[0]);
      // So that choosing the same file again, after correcting it, counts as a change too.
      target.value = "";
    });
  }

  async choose(file) {
    if (!file) return;
    this.file = file;
    for (const field of this.#fields) field.value = "";
    this.#zone.querySelector("strong").textContent = file.name;
    for (const part of this.#root.children) part.hidden = false;
    await this.#send();
  }

  get #fields() {
    return [...this.#root.querySelectorAll("[name]")];
  }

  async #send() {
    const signal = this.#nextSignal();
    const facts = this.#zone.querySelector("span");
    const messages = this.#root.querySelector("[role=alert]");
    const options = Object.fromEntries(this.#fields.map(({ name, value }) => [name, value]));
    let outcome;
    facts.textContent = "Reading…";
    const read = async () => (outcome = await this.#read(this.file, options, signal));
    await reporting(messages, read, this.#scope);
    if (signal.aborted) return;
    facts.textContent = outcome?.facts ?? "Could not be used";
    if (outcome) messages.append(...warnings(outcome.warnings, this.#scope));
    else this.#details.open ||= this.#mentionsOption(messages);
  }

  #mentionsOption(messages) {
    const labels = [...this.#details.querySelectorAll("label")];
    return labels.some((label) => messages.textContent.includes(label.firstChild.data.trim()));
  }
}

// The whole window takes a drop, because a near miss would make the browser leave the page.

/** The picker under the pointer, or else the first on screen, or else the one for clustering. */
const pickerFor = ({ target }) =>
  target.closest?.(".picker") ??
  document.querySelector("main > section:not([hidden]) .picker") ??
  byId("picker");

function highlight(root) {
  for (const other of document.querySelectorAll(".picker")) {
    other.classList.toggle("dragging", other === root);
  }
}

addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  highlight(pickerFor(event));
});

addEventListener("dragleave", () => highlight(null));

addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  highlight(null);
  const root = pickerFor(event);
  if (root.closest("section").hidden) location.hash = "cluster";
  pickers.get(root).choose(event.dataTransfer.files[0]);
});
