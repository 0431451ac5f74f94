// The Toy tab: runs DCA, BDCA and BDCA+ from one start, on the paper's function or the user's own.

import { deleteJob, submitJob } from "../core/api.js";
import { form, h, heading, hint, onEnter } from "../core/dom.js";
import { field } from "../core/fields.js";
import { ALGORITHMS, count, placeInQueue, point, settled } from "../core/format.js";
import { failure, problem as problemView, warning } from "../core/messages.js";
import { requestKey, Task } from "../core/task.js";
import { follow } from "../jobs/follow.js";
import { objectiveChart } from "../jobs/objective-chart.js";
import { NAMING, readFormula } from "./formula.js";
import { toyMap } from "./toy-map.js";

const STORED_AS = "bdca-toy";
const UNANSWERED_AS = "bdca-toy-unanswered";
const COMPARED = ["dca", "bdca", "bdca_plus"];
const EXAMPLES = [
  {
    name: "The paper's example",
    formula: "x^2 + y^2 + x + y - |x| - |y|",
    start: { x: "0", y: "1" },
    critical: [
      [0, 0],
      [-1, 0],
      [0, -1],
      [-1, -1],
    ],
  },
  {
    name: "A tilted valley",
    formula: "x^2 + xy + y^2 + x - 2|x - y + 1| - max(x - 5, 3y)",
    start: { x: "3", y: "-3" },
  },
  {
    name: "Three wells",
    formula: "x^2 + y^2 - max(2x, -x + 2y, -x - 3y)",
    start: { x: "1.5", y: "1" },
  },
  { name: "One variable", formula: "x^2 + x - |x|", start: { x: "1" } },
  {
    name: "Three variables",
    formula: "x^2 + y^2 + z^2 + x + y + z - |x| - |y| - |z|",
    start: { x: "0", y: "1", z: "2" },
  },
];

/** The requests that may have made a job whose id is not known yet, by their keys. */
const unanswered = new Map();

/** The formula's `problem` and `variables`, or else its `error`. */
function read(formula) {
  try {
    return readFormula(formula);
  } catch (error) {
    return { error };
  }
}

export class ToyView {
  #values = JSON.parse(sessionStorage.getItem(STORED_AS)) ?? {
    formula: EXAMPLES[0].formula,
    ...EXAMPLES[0].start,
  };
  #running = new Task();
  /** What was last asked for, with the state of its `runs`. Null if the formula was refused. */
  #trial = null;
  #count = 0;

  constructor() {
    addEventListener("pagehide", () => {
      sessionStorage.setItem(STORED_AS, JSON.stringify(this.#values));
      sessionStorage.setItem(UNANSWERED_AS, JSON.stringify([...unanswered]));
      this.#running.clear();
    });
    // Repeating a request names its job, which a reload would otherwise leave behind.
    for (const [key, options] of JSON.parse(sessionStorage.getItem(UNANSWERED_AS)) ?? []) {
      submitJob("toy", options, key)
        .then(({ id }) => deleteJob(id))
        .catch(() => {});
    }
  }

  enter() {
    if (this.#count === 0) this.#run();
    return this;
  }

  draw() {
    const values = this.#values;
    const example = `${EXAMPLES.findIndex(({ formula }) => formula === values.formula)}`;
    const choices = [...EXAMPLES.map(({ name }, at) => [`${at}`, name]), ["-1", "Your own"]];
    const choose = ({ target }) => {
      if (example === "-1") values.own = values.formula;
      const { formula = values.own ?? "", start } = EXAMPLES[target.value] ?? {};
      Object.assign(values, { formula }, start);
      if (formula) this.#run();
    };
    const runOnEnter = onEnter(({ target }) => target.form.requestSubmit());
    const variables = read(values.formula).variables ?? this.#trial?.variables ?? [];
    const coordinate = (name) =>
      field(name, values, {
        label: `Start ${name}`,
        type: "number",
        step: "any",
        placeholder: "0",
      });
    return h(
      "div",
      { class: "split" },
      form(
        { class: "card stack" },
        () => this.#run(),
        heading("h1", "Three algorithms, one start"),
        h(
          "p",
          {},
          "DCA stops at the first critical point that it meets. BDCA searches further along each step. BDCA+ also polls nearby directions when it is stuck.",
        ),
        field("example", { example }, { label: "Example", choices, input: choose }),
        field("formula", values, {
          label: "Function φ",
          tag: "textarea",
          rows: 3,
          keydown: runOnEnter,
          class: "formula",
          spellcheck: "false",
          autocapitalize: "off",
        }),
        hint(
          "A convex quadratic in x, y, z or x1, x2, …, minus any number of |…| and max(…, …) of linear terms.",
        ),
        h("div", { class: "pairs" }, variables.map(coordinate)),
        h("button", { class: "primary" }, "Run from here"),
        h("div", { id: "toy-messages" }, failure(this.#running)),
      ),
      this.#trial && !this.#running.error && this.#drawTrial(this.#trial),
    );
  }

  #drawTrial(trial) {
    const ended = trial.runs.filter(({ job }) => job?.result);
    const pick = ([x, y]) => {
      const [first, second] = trial.variables;
      Object.assign(this.#values, { formula: trial.formula, [first]: `${x}`, [second]: `${y}` });
      this.#run();
    };
    const map = trial.variables.length === 2 && toyMap(trial, ended, pick);
    const doubts = new Set(
      ended.flatMap(({ job }) => job.result.warnings.map((one) => one.detail)),
    );
    const outage = trial.runs.find((run) => run.outage)?.outage;
    // On a narrow screen, the outcome lies below the form.
    const shown = (node) => {
      if (trial.isNew && node.getBoundingClientRect().top > innerHeight / 2) node.scrollIntoView();
      trial.isNew = false;
    };
    const rings = trial.critical ? " Rings mark the critical points." : "";
    return h(
      "div",
      { class: "card toy", key: trial.key, shown },
      h(
        "h2",
        { class: "formula" },
        `φ = ${trial.formula.replace(NAMING, "")}, from ${point(trial.start)}`,
      ),
      map,
      h(
        "div",
        { class: "stack" },
        outage && problemView(outage),
        h("ul", { class: "runs", "aria-live": "polite" }, trial.runs.map(summary)),
        [...doubts].map((detail) => warning(detail)),
        ended.length > 0 && [h("h3", {}, "Objective"), objectiveChart(...ended)],
        map && hint(`Click the contours to choose a start. A dashed line is a poll move.${rings}`),
      ),
    );
  }

  #run() {
    const { formula } = this.#values;
    const { problem, variables, error } = read(formula);
    const start = variables?.map((name) => +(this.#values[name] ?? 0));
    const critical = EXAMPLES.find((one) => one.formula === formula)?.critical;
    const key = this.#count++;
    const runs = COMPARED.map((algorithm) => ({ algorithm }));
    this.#trial = error
      ? null
      : { formula, problem, variables, start, critical, runs, key, isNew: key > 0 };
    this.#running.start((signal) => {
      if (error) throw error;
      return Promise.all(runs.map((run) => solve(run, { problem, start }, signal)));
    });
  }
}

async function solve(run, request, signal) {
  const options = { ...request, algorithm: run.algorithm, trace: "full" };
  const key = requestKey();
  unanswered.set(key, options);
  const { id } = await submitJob("toy", options, key).catch((error) => {
    if (!error.isTemporary) unanswered.delete(key);
    if (!error.message.includes("positive definite")) throw error;
    throw new Error("The quadratic part must curve upwards in every direction, as x^2 + y^2 does.");
  });
  unanswered.delete(key);
  // Three jobs for every click would bury the ones that matter in the list.
  const remove = () => deleteJob(id).catch(() => {});
  signal.addEventListener("abort", remove);
  try {
    const job = await follow(id, run, signal);
    if (!job.result) throw new Error(job.error?.detail ?? "The job was cancelled.");
  } finally {
    signal.removeEventListener("abort", remove);
    remove();
  }
}

function summary({ algorithm, job, trace }) {
  const [name, result] = [ALGORITHMS[algorithm], job?.result];
  if (!result) {
    const state = job?.status === "running" ? "running" : "waiting";
    const place = job?.status === "queued" && h("span", { class: "hint" }, placeInQueue(job));
    return h("li", { class: algorithm }, h("strong", {}, `${name} is ${state}…`), place);
  }
  const polls = result.poll_moves ? `, ${count(result.poll_moves, "poll move")}` : "";
  const verb = result.stop_reason === "converged" ? "ends" : "was stopped";
  const hedge = result.warnings.length > 0 ? "perhaps " : "";
  const verdict = `${result.d_stationary ? hedge : "not "}d-stationary`;
  const objective = settled(result.objective, [result.objective, trace[0].objective]);
  return h(
    "li",
    { class: algorithm },
    h("strong", {}, `${name} ${verb} at ${point(result.x, job.request.start)}`),
    h("span", {}, `φ = ${objective}, ${verdict}`),
    h("span", { class: "hint" }, count(result.iterations, "iteration") + polls),
  );
}
