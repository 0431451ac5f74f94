// Takes a chosen or dropped file to the service, and reports what the service read in it.

import { deleteDataset, uploadDataset } from "./api.js";
import { byId, latestOnly, reporting, warnings } from "./dom.js";
import { count } from "./format.js";

const zone = byId("drop-zone");
const optionFields = [...byId("file-fields").elements];

export class FilePicker {
  #file = null;
  #onChange;
  #nextSignal = latestOnly();
  dataset = null;

  /** Calls `onChange(dataset)` for each file that is read, and with null while there is none. */
  constructor(onChange) {
    this.#onChange = onChange;
    byId("file").addEventListener("change", ({ target }) => {
      this.choose(target.files[0]);
      // So that choosing the same file again, after mending it, is a change too.
      target.value = "";
    });
    byId("file-fields").addEventListener("change", () => this.#upload());
    // The whole window takes the drop: a near miss would make the browser leave the page.
    addEventListener("dragover", (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      zone.classList.add("dragging");
    });
    addEventListener("dragleave", () => zone.classList.remove("dragging"));
    addEventListener("drop", (event) => {
      if (!event.dataTransfer.files.length) return;
      event.preventDefault();
      zone.classList.remove("dragging");
      location.hash = "cluster";
      this.choose(event.dataTransfer.files[0]);
    });
  }

  async choose(file) {
    if (!file) return;
    this.#file = file;
    for (const field of optionFields) field.value = "";
    byId("file-name").textContent = file.name;
    byId("file-options").hidden = false;
    await this.#upload();
  }

  async #upload() {
    const signal = this.#nextSignal();
    // Its jobs keep their data, and a copy that cannot be deleted now will expire.
    if (this.dataset) deleteDataset(this.dataset.id).catch(() => {});
    this.#show(null, "Reading…");
    const options = Object.fromEntries(optionFields.map(({ name, value }) => [name, value]));
    await reporting(byId("file-messages"), async () => {
      const dataset = await uploadDataset(this.#file, options, signal);
      this.#show(
        dataset,
        `${count(dataset.rows, "row")}, ${count(dataset.columns.length, "column")}`,
      );
      // The list of columns already shows which of them are left out.
      const notices = dataset.warnings.filter(({ code }) => code !== "column_left_out");
      byId("file-messages").append(...warnings(notices));
    });
    if (signal.aborted) return;
    if (!this.dataset) this.#show(null, "Could not be read");
    byId("file-options").open ||= !this.dataset;
  }

  #show(dataset, facts) {
    this.dataset = dataset;
    byId("file-facts").textContent = facts;
    this.#onChange(dataset);
  }
}
