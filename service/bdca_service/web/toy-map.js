// The toy function's contours, and paths over them. SVG's y points down, hence each minus sign.

import { svg } from "./dom.js";
import { ALGORITHMS, number } from "./format.js";

const [LOW, HIGH] = [-2, 1.5];
const LEVELS = [
  4.5, 3.5, 2.6, 1.9, 1.3, 0.8, 0.4, 0.1, -0.2, -0.5, -0.8, -0.95, -1.2, -1.5, -1.75, -1.92,
];
const CRITICAL_POINTS = [
  [0, 0],
  [-1, 0],
  [0, -1],
  [-1, -1],
];

// In each quadrant φ(p) = ‖p − c‖² − ‖c‖² around one critical point c, so contours are circles.
function quadrant([cx, cy]) {
  const span = (centre) => (centre < 0 ? [LOW, 0] : [0, HIGH]);
  const [[left, right], [bottom, top]] = [span(cx), span(cy)];
  const box = { x: left, y: -top, width: right - left, height: top - bottom };
  const discs = LEVELS.map((level, depth) => {
    const squaredRadius = level + cx ** 2 + cy ** 2;
    const fill = `hsl(222 60% ${98 - 1.25 * depth}%)`;
    return (
      squaredRadius > 0 &&
      svg("circle", { class: "contour", cx, cy: -cy, r: Math.sqrt(squaredRadius), fill })
    );
  });
  // A nested svg clips to its own box.
  return svg("svg", { ...box, viewBox: Object.values(box).join(" ") }, discs);
}

const ticks = (value) => [
  svg("text", { x: value, y: -LOW + 0.15, "text-anchor": "middle" }, number(value)),
  svg("text", { x: LOW - 0.08, y: -value + 0.03, "text-anchor": "end" }, number(value)),
];

function path({ algorithm, entries }, rank) {
  const marks = entries.slice(1).flatMap(({ x: [x, y], step }, index) => {
    const [x1, y1] = entries[index].x;
    return [
      svg("line", { class: step, x1, y1: -y1, x2: x, y2: -y }),
      svg("circle", { cx: x, cy: -y, r: 0.025 }),
    ];
  });
  // Each name has its own height beside the end, as runs often share one.
  const [x, y] = entries.at(-1).x;
  const name = svg(
    "text",
    { x: x + 0.12, y: -y + 0.16 * (rank - 1) + 0.04 },
    ALGORITHMS[algorithm],
  );
  return svg("g", { class: `path ${algorithm}` }, marks, name);
}

export class ToyMap {
  #paths = svg("g");

  /** Draws into an empty svg element, and calls `onPick([x, y])` for a click on the contours. */
  constructor(node, onPick) {
    const click = ({ clientX, clientY }) => {
      const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(
        node.getScreenCTM().inverse(),
      );
      onPick([x, -y].map((value) => +Math.min(HIGH, Math.max(LOW, value)).toFixed(2)));
    };
    node.append(
      ...[-2, -1, 0, 1].flatMap(ticks),
      svg(
        "g",
        { click },
        CRITICAL_POINTS.map(quadrant),
        CRITICAL_POINTS.map(([x, y]) =>
          svg("circle", { class: "critical", cx: x, cy: -y, r: 0.07 }),
        ),
        this.#paths,
      ),
    );
  }

  show([x, y], runs) {
    this.#paths.replaceChildren(
      ...runs.map(path),
      svg("circle", { class: "start", cx: x, cy: -y, r: 0.045 }),
    );
  }
}
