// The objective against the iteration, redrawn as the trace grows.

import { svg } from "./dom.js";
import { number } from "./format.js";

const MARGIN = { top: 8, right: 8, bottom: 20 };
const DIGIT_WIDTH = 6.5;

export class ObjectiveChart {
  node = svg("svg", { class: "chart", role: "img" });
  #entries = [];

  constructor() {
    // Drawn in pixels, so that the labels keep their size on any screen.
    new ResizeObserver(() => this.#draw()).observe(this.node);
  }

  extend(entries) {
    this.#entries = this.#entries.concat(entries);
    this.#draw();
  }

  #draw() {
    if (this.#entries.length === 0) return;
    const [first, last] = [this.#entries[0], this.#entries.at(-1)];
    const { width, height } = this.node.getBoundingClientRect();
    const fall = first.objective - last.objective;
    const levels = (fall > 0 ? [0, 0.5, 1] : [0]).map((share) => last.objective + share * fall);
    const labels = levels.map((level) => number(level, 5));

    const left = DIGIT_WIDTH * Math.max(...labels.map((label) => label.length)) + 8;
    const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
    const x = (iteration) => left + ((right - left) * iteration) / (last.iteration || 1);
    // The lowest value stays clear of the axis, where a long flat end would be lost.
    const y = (objective) =>
      MARGIN.top +
      (bottom - MARGIN.top) * 0.92 * (fall > 0 ? (first.objective - objective) / fall : 0.5);
    const line = this.#entries
      .map((entry) => `${x(entry.iteration)},${y(entry.objective)}`)
      .join(" ");

    this.node.ariaLabel = `The objective falls from ${labels.at(-1)} to ${labels[0]}`;
    this.node.replaceChildren(
      ...levels.flatMap((level, index) => [
        svg("line", { x1: left, x2: right, y1: y(level), y2: y(level) }),
        svg("text", { x: left - 6, y: y(level) + 4, "text-anchor": "end" }, labels[index]),
      ]),
      svg("polygon", {
        points: `${x(first.iteration)},${bottom} ${line} ${x(last.iteration)},${bottom}`,
      }),
      svg("polyline", { points: line }),
      svg("circle", { cx: x(last.iteration), cy: y(last.objective), r: 3.5 }),
      svg("text", { x: left, y: height - 4 }, "0"),
      svg(
        "text",
        { x: right, y: height - 4, "text-anchor": "end" },
        `iteration ${number(last.iteration)}`,
      ),
    );
  }
}
