// Saves the files that the service answers with.

import { h } from "./dom.js";
import { busy, failure, warnings } from "./messages.js";
import { Task } from "./task.js";

/** Whoever sent a workbook gets one back. */
export const tableFormat = (name) => (/\.(xls[xmb]?|ods)$/i.test(name ?? "") ? "xlsx" : "csv");

export function save(blob, download) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download }).click();
  URL.revokeObjectURL(href);
}

/** A button that fetches a file and saves it under `name`, and what there is to say about it. */
export class Download {
  #task = new Task();
  #work;

  constructor(name, fetchFile) {
    this.#work = async () => {
      const { blob, warnings: notices } = await fetchFile();
      save(blob, name);
      // Warnings about reading are shown elsewhere.
      return notices.filter(({ code }) => code === "formulas_guarded");
    };
  }

  button(text, look) {
    const click = () => this.#task.once("download", this.#work);
    return h("button", { type: "button", class: look, click, ...busy(this.#task) }, text);
  }

  messages() {
    return [failure(this.#task), warnings(this.#task.value ?? [])];
  }
}
