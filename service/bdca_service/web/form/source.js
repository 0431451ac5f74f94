// The data set that the form works on: an uploaded file, or a linked folder.

import { deleteDataset, getDataset, linkDataset, uploadDataset } from "../core/api.js";
import { h, hint, onEnter } from "../core/dom.js";
import { field } from "../core/fields.js";
import { FilePicker } from "../core/file-picker.js";
import { count } from "../core/format.js";
import { isLeftOut } from "../core/messages.js";

export class Source {
  picker = new FilePicker((file, options, signal) =>
    this.#replace(() => uploadDataset(file, options, signal)),
  );
  #link = { uri: "" };
  #latestId = null;
  #outline = null;

  /** `saved` is what `toJSON` gave before a reload, which a file itself does not survive. */
  constructor({ name, id, readings = [] } = {}) {
    this.picker.readings = new Map(readings);
    if (!id) return;
    [this.picker.name, this.#latestId] = [name, id];
    this.picker.task.start((signal) =>
      getDataset(id, signal).catch((error) => {
        throw error.isTemporary ? error : lost();
      }),
    );
  }

  toJSON() {
    return { name: this.name, id: this.#latestId, readings: [...this.picker.readings] };
  }

  get dataset() {
    return this.picker.task.value;
  }

  /** The data set. While the same file is read again, the one before keeps the form in place. */
  get outline() {
    const isKept = this.picker.task.isPending && this.#outline?.name === this.name;
    return this.dataset ?? (isKept ? this.#outline.dataset : null);
  }

  get name() {
    return this.picker.name;
  }

  /** Makes the data set again after it has expired. Resolves to it, or to null. */
  renew() {
    if (this.picker.file) return this.picker.send();
    const uri = this.dataset?.link?.uri;
    return uri ? this.#linkTo(uri) : this.picker.task.start(() => Promise.reject(lost()));
  }

  draw(scope, tryExample) {
    const link = () => this.#link.uri.trim() && this.#linkTo(this.#link.uri.trim());
    const isUpload = this.dataset && !this.dataset.link;
    return [
      this.picker.zone({
        id: "file",
        prompt: "Drop or choose a file",
        about: "CSV, Excel, Parquet, JSON, NPY or sparse",
        facts,
      }),
      h(
        "button",
        { id: "example", type: "button", class: "quiet", click: tryExample },
        "Try the example",
      ),
      // The list of columns already shows which of them are left out.
      this.picker.details(
        scope,
        this.outline?.warnings.filter((one) => !isLeftOut(one)),
      ),
      isUpload && !this.picker.file && hint("To read the file in another way, choose it again."),
      h(
        "details",
        {},
        h("summary", {}, "Link a folder instead"),
        h(
          "div",
          { class: "field-and-button" },
          field("uri", this.#link, { keydown: onEnter(link) }),
          h("button", { type: "button", click: link }, "Link"),
        ),
        hint("Parquet or NPY files that the service reads where they lie."),
      ),
    ];
  }

  #linkTo(uri) {
    [this.picker.file, this.picker.name] = [null, uri];
    return this.picker.task.start((signal) => this.#replace(() => linkDataset(uri, signal)));
  }

  async #replace(make) {
    // Jobs keep their own data, and a data set that cannot be deleted now will expire.
    if (this.#latestId) deleteDataset(this.#latestId).catch(() => {});
    this.#latestId = null;
    const dataset = await make();
    [this.#latestId, this.#outline] = [dataset.id, { name: this.name, dataset }];
    return dataset;
  }
}

const lost = () =>
  new Error("The service no longer has this data. Choose it again: your choices are kept.");

function facts({ rows, columns, sparse, link }) {
  const width = sparse.reduce((sum, { width }) => sum + width - 1, columns.length);
  const where = link ? `, in ${count(link.files, "file")}` : sparse.length ? ", sparse" : "";
  return `${count(rows, "row")}, ${count(width, "column")}${where}`;
}
