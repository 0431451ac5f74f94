// Runs DCA, BDCA and BDCA+ on the toy problem from one start.

import { deleteJob, getJob, getTrace, submitJob } from "./api.js";
import { byId, html, latestOnly } from "./dom.js";
import { ALGORITHMS, count, number, point } from "./format.js";
import { reporting } from "./messages.js";
import { ToyMap } from "./toy-map.js";

const WAIT_S = 30;

const form = byId("toy-form");
const nextSignal = latestOnly();
const map = new ToyMap(byId("toy-map"), (start) => {
  [form.elements.x.value, form.elements.y.value] = start;
  runAll();
});

async function run(algorithm, start, signal) {
  let job = await submitJob("toy", { algorithm, start, trace: "full" });
  try {
    while (!job.finished_at) job = await getJob(job.id, WAIT_S, signal);
    if (!job.result) throw new Error(job.error?.detail ?? "The job was cancelled.");
    return { algorithm, result: job.result, entries: await getTrace(job.id, 0, signal) };
  } finally {
    // Three jobs for every click would bury the ones that matter in the list.
    await deleteJob(job.id);
  }
}

function summary({ algorithm, result }) {
  const polls = result.poll_moves ? `, ${count(result.poll_moves, "poll move")}` : "";
  return html(
    "li",
    { class: algorithm },
    html("strong", {}, `${ALGORITHMS[algorithm]} ends at ${point(result.x)}`),
    html(
      "span",
      {},
      `φ = ${number(+result.objective.toFixed(4))}, ${result.d_stationary ? "" : "not "}d-stationary`,
    ),
    html("span", { class: "hint" }, count(result.iterations, "iteration") + polls),
  );
}

function runAll() {
  const signal = nextSignal();
  const start = [form.elements.x.valueAsNumber, form.elements.y.valueAsNumber];
  map.show(start, []);
  reporting(byId("toy-messages"), async () => {
    const runs = await Promise.all(
      ["dca", "bdca", "bdca_plus"].map((name) => run(name, start, signal)),
    );
    signal.throwIfAborted();
    map.show(start, runs);
    byId("toy-runs").replaceChildren(...runs.map(summary));
  });
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  runAll();
});

export function showToy() {
  if (!byId("toy-runs").hasChildNodes()) form.requestSubmit();
}
