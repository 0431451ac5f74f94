// A place to drop or choose a file, with the options that say how to read it.

import { h, onEnter, redraw } from "./dom.js";
import { field, folded } from "./fields.js";
import { loadFailure, warning, warnings } from "./messages.js";
import { Task } from "./task.js";

const READING = [
  ...["delimiter", "encoding", "skip_rows", "skip_footer", "sheet", "missing_values"],
  ...["decimal", "header", "orient", "first_index"],
];
// These say what cells mean, and so hold for the next file too. The others describe one file.
const CARRIED = ["missing_values", "missing", "day_first"];

export class FilePicker {
  /** Its value is what `read` made of this file under these options. */
  task = new Task();
  file = null;
  /** The file's name. It can be known without the file, as after a reload. */
  name = null;
  /** The options of each file by its name, with the latest file last. */
  readings = new Map();
  #read;
  #wasAskedFor = false;

  /** `read(file, options, signal)` is called for each file, and again when an option changes. */
  constructor(read) {
    this.#read = read;
  }

  get options() {
    return this.readings.get(this.name) ?? {};
  }

  choose(file, options = this.readings.get(file.name) ?? this.#carried()) {
    [this.file, this.name] = [file, file.name];
    this.readings.delete(file.name);
    this.readings.set(file.name, options);
    return this.send();
  }

  /** Resolves to what `read` gives, or to null. */
  send() {
    const [file, options] = [this.file, { ...this.options }];
    return this.task.start((signal) => this.#read(file, options, signal));
  }

  #carried() {
    const carriedOf = (options) => Object.entries(options).filter(([one]) => CARRIED.includes(one));
    const latest = [...this.readings.values()].map(carriedOf).findLast(({ length }) => length > 0);
    return Object.fromEntries(latest ?? []);
  }

  /** `facts` says in a line what the task's value is. */
  zone({ id, prompt, about, facts }) {
    const { isPending, value, error } = this.task;
    const change = ({ target }) => {
      if (target.files[0]) this.choose(target.files[0]);
      // So that choosing the same file again, after correcting it, counts as a change too.
      target.value = "";
    };
    const state = error && (error.isTemporary ? "Not sent" : "Could not be used");
    return h(
      "label",
      { id: id && "drop-zone", class: "drop-zone" },
      h("input", { id, type: "file", class: "visually-hidden", change }),
      h("strong", {}, this.name ?? prompt),
      h(
        "span",
        { id: id && `${id}-facts`, "aria-live": "polite" },
        isPending ? "Reading…" : (state ?? (value ? facts(value) : about)),
      ),
    );
  }

  /** The file's error or its `notices`, and its options. `more` adds fields, by their names. */
  details(scope, notices, more = {}) {
    const names = [...Object.keys(more), ...READING];
    const refusal = this.task.error?.message ?? "";
    this.#wasAskedFor ||= names.some((name) => refusal.includes(`\`${name}`));
    const [values, change] = [this.options, () => this.send()];
    // Leaving a field that has changed is what reads the file again.
    const keydown = onEnter(({ target }) => {
      target.blur();
      target.focus();
    });
    return [
      loadFailure(this.task, scope),
      warnings(notices ?? [], ({ detail }) => warning(detail, scope)),
      this.file &&
        folded(
          { title: "How to read the file", names, values, open: this.#wasAskedFor },
          names.map((name) => field(name, values, { change, keydown, ...more[name] })),
        ),
    ];
  }
}

/** The whole window takes a drop, because a near miss would make the browser leave the page. */
export function takeDrops(onDrop) {
  const highlight = (isOn) => document.documentElement.classList.toggle("dragging", isOn);
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    highlight(true);
  });
  addEventListener("dragleave", () => highlight(false));
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    highlight(false);
    onDrop(event.dataTransfer.files[0], event.target);
    redraw();
  });
}
