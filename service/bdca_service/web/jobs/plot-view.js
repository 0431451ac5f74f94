// One of a job's plots, drawn for the width that it has on this screen so that its text is legible.

import { getFile } from "../core/api.js";
import { h } from "../core/dom.js";
import { loaded } from "../core/messages.js";
import { Task } from "../core/task.js";

const [NARROWEST, WIDEST] = [280, 900];
const REDRAW_RATIO = 1.25; // A smaller change of width only scales the image.

export class Plot {
  #image = new Task();
  #width = 0;
  #observer;
  #description;

  constructor(jobId, name, description) {
    this.#description = description;
    this.#observer = new ResizeObserver(([{ target }]) => {
      const width = Math.min(WIDEST, Math.max(NARROWEST, target.clientWidth));
      const change = Math.max(width / this.#width, this.#width / width);
      if (target.clientWidth === 0 || change < REDRAW_RATIO) return;
      this.#width = width;
      const fetchImage = async (signal) =>
        URL.createObjectURL((await getFile(jobId, `plots/${name}.png`, { width }, signal)).blob);
      // Changing the figure inside this callback would make the observer report a loop.
      setTimeout(() => {
        URL.revokeObjectURL(this.#image.value);
        this.#image.start(fetchImage);
      });
    });
  }

  leave() {
    this.#observer.disconnect();
    URL.revokeObjectURL(this.#image.value);
    this.#image.clear();
  }

  draw() {
    const image = (src) => h("img", { src, alt: this.#description });
    const shown = (node) => this.#observer.observe(node);
    return h("figure", { shown }, loaded(this.#image, "Drawing…", image));
  }
}
