// A toy function's contours in two dimensions, and paths over them.

import { h } from "../core/dom.js";
import { ALGORITHMS, number } from "../core/format.js";

const SIZE = 600; // Of the square map, in the units of its drawing.
const [LEFT, BELOW] = [56, 30]; // The room for the axes' numbers.
const BANDS = 16;

const dot = ({ a, b }, x, y) => a[0] * x + a[1] * y + b;
const total = (values) => values.reduce((sum, value) => sum + value, 0);

function valueAt({ Q, c, abs_terms, max_terms }, x, y) {
  let value = (Q[0][0] * x * x + Q[1][1] * y * y) / 2 + Q[0][1] * x * y + c[0] * x + c[1] * y;
  for (const term of abs_terms) value -= term.weight * Math.abs(dot(term, x, y));
  for (const terms of max_terms) value -= Math.max(...terms.map((term) => dot(term, x, y)));
  return value;
}

/** A square with room around every critical point, which is widened to hold `points` too. */
function frameOf({ Q: [[p, q], [, r]], c, abs_terms, max_terms }, points) {
  // A critical point solves Q x = v − c, where v is a slope of the part that is subtracted.
  const solve = ([u, v], axis) => (axis ? p * v - q * u : r * u - q * v) / (p * r - q * q);
  const slopes = [
    ...abs_terms.map(({ a, weight }) =>
      [weight, -weight].map((sign) => a.map((one) => sign * one)),
    ),
    ...max_terms.map((terms) => terms.map(({ a }) => a)),
  ];
  const end = (extreme, axis) =>
    total(slopes.map((some) => extreme(...some.map((slope) => solve(slope, axis))))) -
    solve(c, axis);
  const spans = [0, 1].map((axis) => [end(Math.min, axis), end(Math.max, axis)]);
  const room = 1.25 * (Math.max(...spans.map(([low, high]) => high - low)) || 1);
  const ranges = spans.map(([low, high], axis) => {
    const values = points.map((point) => point[axis]);
    const fit = (extreme, edge) => values.reduce((most, value) => extreme(most, value), edge);
    return [fit(Math.min, low - room), fit(Math.max, high + room)];
  });
  const width = Math.max(...ranges.map(([low, high]) => high - low));
  const [left, bottom] = ranges.map(([low, high]) => (low + high - width) / 2);
  return { left, bottom, width };
}

/** Bands that darken towards the lowest values, and narrow there, where the minima differ. */
function paint(canvas, problem, { left, bottom, width }) {
  const values = Float64Array.from({ length: SIZE * SIZE }, (_, at) =>
    valueAt(
      problem,
      left + (width * (at % SIZE)) / SIZE,
      bottom + width * (1 - Math.floor(at / SIZE) / SIZE),
    ),
  );
  const sorted = values.filter((_, at) => at % 37 === 0).sort();
  const levels = Array.from(
    { length: BANDS },
    (_, at) => sorted[Math.floor(sorted.length * ((at + 1) / (BANDS + 1)) ** 2)],
  );
  const depths = values.map((value) => levels.reduce((below, level) => below + (value < level), 0));
  const image = new ImageData(SIZE, SIZE);
  depths.forEach((depth, at) => {
    const isEdge = depth !== (depths[at + 1] ?? depth) || depth !== (depths[at + SIZE] ?? depth);
    const shade = isEdge ? 0 : depth;
    image.data.set([247 - 5 * shade, 249 - 3.7 * shade, 253 - 1.2 * shade, 255], 4 * at);
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
}

function ticks(low, width) {
  const rough = 10 ** Math.floor(Math.log10(width / 3));
  const step = rough * [5, 2, 1].find((times) => rough * times <= width / 3 || times === 1);
  const [first, last] = [Math.ceil(low / step), Math.floor((low + width) / step)];
  return Array.from({ length: last - first + 1 }, (_, at) => (first + at) * step);
}

/** `runs` each have an `algorithm` and a `trace`. `onPick([x, y])` is called for a click. */
export function toyMap({ problem, start, critical = [] }, runs, onPick) {
  const frame = frameOf(problem, [start, ...runs.flatMap(({ trace }) => trace.map(({ x }) => x))]);
  const { left, bottom, width } = frame;
  // The service will say what is wrong with a quadratic that has no minimum.
  if (!(
    width < Infinity &&
    problem.Q[0][0] > 0 &&
    problem.Q[0][0] * problem.Q[1][1] > problem.Q[0][1] ** 2
  ))
    return null;
  const place = ([x, y]) => [(SIZE * (x - left)) / width, SIZE * (1 - (y - bottom) / width)];
  const circle = (point, props) =>
    h("circle", { cx: place(point)[0], cy: place(point)[1], ...props });

  const path = ({ algorithm, trace }, rank) => {
    const marks = trace.slice(1).map(({ x, step }, at) => {
      const [[x1, y1], [x2, y2]] = [place(trace[at].x), place(x)];
      return [h("line", { class: step, x1, y1, x2, y2 }), circle(x, { r: 6 - 1.5 * rank })];
    });
    // Each name has its own height beside the end, as runs often share one.
    const [x, y] = place(trace.at(-1).x);
    const name = h("text", { x: x + 18, y: y + 22 * (rank - 1) + 6 }, ALGORITHMS[algorithm]);
    return h("g", { class: `path ${algorithm}` }, marks, name);
  };
  const click = ({ clientX, clientY, currentTarget }) => {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(
      currentTarget.getScreenCTM().inverse(),
    );
    const digits = Math.max(0, Math.ceil(2 - Math.log10(width)));
    const within = (value) => Math.min(0.99, Math.max(0.01, value / SIZE));
    onPick(
      [left + width * within(x), bottom + width * within(SIZE - y)].map(
        (one) => +one.toFixed(digits),
      ),
    );
  };
  const key = JSON.stringify([problem, frame]);
  const label = "Contours of the function, with the path of each algorithm";
  return h(
    "div",
    { class: "map", vars: { size: SIZE, left: LEFT } },
    h("canvas", { key, width: SIZE, height: SIZE, shown: (node) => paint(node, problem, frame) }),
    h(
      "svg",
      {
        id: "toy-map",
        viewBox: `${-LEFT} 0 ${SIZE + LEFT} ${SIZE + BELOW}`,
        role: "img",
        "aria-label": label,
        click,
      },
      ticks(left, width).map((x) =>
        h("text", { x: place([x, 0])[0], y: SIZE + 22, "text-anchor": "middle" }, number(x)),
      ),
      ticks(bottom, width).map((y) =>
        h("text", { x: -8, y: place([0, y])[1] + 5, "text-anchor": "end" }, number(y)),
      ),
      critical.map((point) => circle(point, { class: "critical", r: 11 })),
      runs.map(path),
      circle(start, { class: "start", r: 7 }),
    ),
  );
}
