// The objective against the iteration, for one run or several.

import { h } from "../core/dom.js";
import { number } from "../core/format.js";

// The lowest value stays clear of the axis, where a long flat end would be lost.
const [TOP, BOTTOM] = [2, 94];

/** Each run has a `trace`, and may have an `algorithm`, which gives it its colour. */
export function objectiveChart(...runs) {
  const [firsts, lasts] = [0, -1].map((at) => runs.map(({ trace }) => trace.at(at)));
  const high = Math.max(...firsts.map(({ objective }) => objective));
  const low = Math.min(...lasts.map(({ objective }) => objective));
  const length = Math.max(...lasts.map(({ iteration }) => iteration));
  const x = (iteration) => (100 * iteration) / (length || 1);
  const y = (objective) =>
    TOP + (BOTTOM - TOP) * (high > low ? (high - objective) / (high - low) : 0.5);
  const levels = high > low ? [high, (high + low) / 2, low] : [low];
  const line = ({ trace, algorithm }) => {
    const points = trace.map(({ iteration, objective }) => `${x(iteration)},${y(objective)}`);
    // A line of no length is drawn as a dot, which marks the end.
    const end = h("path", { d: `M${points.at(-1)}h0` });
    return h("g", { class: algorithm }, h("polyline", { points: points.join(" ") }), end);
  };
  const label = `The objective falls from ${number(high, 5)} to ${number(low, 5)}`;
  // The drawing stretches to any size, so its labels stand outside it.
  return h(
    "div",
    { class: "chart", role: "img", "aria-label": label },
    h(
      "div",
      { class: "levels" },
      levels.map((level) => h("span", {}, number(level, 5))),
    ),
    h(
      "svg",
      { viewBox: "0 0 100 100", preserveAspectRatio: "none" },
      levels.map((level) => h("line", { x1: 0, x2: 100, y1: y(level), y2: y(level) })),
      runs.map(line),
    ),
    h("div", { class: "span" }, h("span", {}, "0"), h("span", {}, `iteration ${number(length)}`)),
  );
}
