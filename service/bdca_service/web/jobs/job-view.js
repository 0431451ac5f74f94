// One job of any kind: followed while it runs, with its result when it ends.

import { cancelJob, getJob } from "../core/api.js";
import { h, heading, hint } from "../core/dom.js";
import { number, placeInQueue, settings, title } from "../core/format.js";
import { failure, loadFailure, problem, warnings } from "../core/messages.js";
import { figures } from "../core/tables.js";
import { Task } from "../core/task.js";
import { SegmentsView } from "../segments/segments-view.js";
import { follow, hasOneRun } from "./follow.js";
import { objectiveChart } from "./objective-chart.js";
import { ResultView } from "./result-view.js";

const STOP_REASONS = {
  time_limit: "The time limit was reached",
  iteration_limit: "The iteration limit was reached",
  cancelled: "The job was cancelled",
};

const isGone = ({ error }) => error?.code === "job_not_found";

export class JobView {
  #state = {};
  /** Its value is the view of the result, if the job has one. */
  #following = new Task();
  #cancelling = new Task();
  #check = new Task();

  constructor(id, onEnd) {
    this.id = id;
    this.#following.start(async (signal) => {
      const job = await follow(id, this.#state, signal);
      onEnd?.(job);
      return job.result && new (job.kind === "clustering" ? SegmentsView : ResultView)(job);
    });
  }

  get isActive() {
    return this.#following.isPending && Boolean(this.#state.job) && !this.#state.job.finished_at;
  }

  /** An ended job is no longer followed, but it and its model can still change elsewhere. */
  refresh() {
    if (this.#state.job?.finished_at) this.#check.start((signal) => getJob(this.id, 0, signal));
    this.#following.value?.refresh?.();
  }

  leave() {
    this.#following.value?.leave();
    this.#following.clear();
  }

  picker() {
    return this.#following.value?.picker?.();
  }

  draw({ level = "h1", note, showWarnings = warnings } = {}) {
    const { job, trace, outage } = this.#state;
    const gone = [this.#following, this.#check].find(isGone);
    const result = !gone && this.#following.value;
    const { isActive } = this;
    const isCancelling = this.#cancelling.isPending || this.#cancelling.value;
    const status = gone ? "gone" : isActive && isCancelling ? "cancelling" : job?.status;
    const cancel = () => isCancelling || this.#cancelling.start(() => cancelJob(this.id));
    const chart = job &&
      hasOneRun(job) &&
      trace.length > 0 && [h("h3", {}, "Objective"), objectiveChart({ trace })];
    const stop = STOP_REASONS[job?.result?.stop_reason];
    const stopped = stop ? [{ detail: `${stop}: this is the best so far.` }] : [];
    return h(
      "div",
      { class: "card stack job" },
      h(
        "div",
        { class: "heading" },
        h("div", {}, heading(level, job ? title(job) : "Job"), job?.name && hint(settings(job))),
        h("span", { class: `badge ${status}`, role: "status" }, status),
        h(
          "div",
          { class: "actions" },
          isActive &&
            h(
              "button",
              { click: cancel, "aria-disabled": isCancelling && "true" },
              isCancelling ? "Cancelling…" : "Cancel",
            ),
          result && result.action?.(),
        ),
      ),
      note,
      gone ? problem(gone.error.message) : loadFailure(this.#following),
      isActive && [failure(this.#cancelling), progress(job, chart)],
      outage && this.#following.isPending && problem(outage),
      !gone &&
        job?.finished_at &&
        !job.result &&
        problem(job.error?.detail ?? "The job was cancelled before it had a result."),
      result && [
        level === "h1" && h("h2", { class: "visually-hidden" }, "Result"),
        showWarnings([...stopped, ...job.result.warnings]),
        result.draw(chart),
      ],
    );
  }
}

function progress(job, chart) {
  const { fraction, iteration, objective } = job.progress;
  if (job.status === "queued") return hint(`Waiting for a worker: ${placeInQueue(job)}.`);
  const { k_min, k_max } = job.request;
  const reached = Math.min(k_max, k_min + Math.floor(fraction * (k_max - k_min + 1) + 1e-9));
  return [
    // Without a value the bar says "busy", which is all that some algorithms know.
    h("progress", { "aria-label": "Progress", value: fraction || undefined }),
    job.kind === "sweep" && figures({ "Now at": `k = ${reached} of ${k_max}` }),
    hasOneRun(job) && figures({ Objective: number(objective), Iterations: number(iteration) }),
    chart &&
      h("div", { class: "stack live" }, h("h2", { class: "visually-hidden" }, "Trace"), chart),
  ];
}
