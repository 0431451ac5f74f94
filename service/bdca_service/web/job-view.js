// One job of any kind: followed while it runs, with its result when it ends.

import { cancelJob, getJob, getTrace } from "./api.js";
import { html } from "./dom.js";
import { number, settings, title } from "./format.js";
import { problem, reporting, warnings } from "./messages.js";
import { ObjectiveChart } from "./objective-chart.js";
import { figures, resultView } from "./result-view.js";
import { segmentsView } from "./segments-view.js";

const WAIT_S = 0.2;
const RETRY_INTERVAL_MS = 1000;

const STOP_REASONS = {
  time_limit: "The time limit was reached",
  iteration_limit: "The iteration limit was reached",
  cancelled: "The job was cancelled",
};

// Only a job of one run has a single objective to chart.
const hasOneRun = ({ kind, request }) =>
  kind === "clustering" || (kind === "toy" && !request.starts);

/** Yields the job and its new trace entries until it ends, through any outage of the service. */
async function* updates(id, signal, messages) {
  let [job, after] = [null, 0];
  while (!job?.finished_at) {
    try {
      const fresh = await getJob(id, job && WAIT_S, signal);
      const entries = hasOneRun(fresh) ? await getTrace(id, after, signal) : [];
      [job, after] = [fresh, entries.at(-1)?.seq ?? after];
      messages.replaceChildren();
      yield [job, entries];
    } catch (error) {
      if (!error.isTemporary || signal.aborted) throw error;
      messages.replaceChildren(problem(`${error.message} Trying again…`));
      await new Promise((resolve) => setTimeout(resolve, RETRY_INTERVAL_MS));
    }
  }
}

class JobView {
  messages = html("div", { role: "alert" });
  #heading = html("h2", { tabindex: -1 }, "Job");
  #settings = html("p", { class: "hint" });
  #status = html("span", { class: "badge", role: "status" });
  #actions = html("div", { class: "actions" });
  #body = html("div", { class: "stack" });
  #bar = html("progress", { "aria-label": "Progress" });
  #figures = html("div");
  #chart = new ObjectiveChart();
  #showWarnings;

  constructor(container, showWarnings) {
    this.#showWarnings = showWarnings;
    const name = html("div", {}, this.#heading, this.#settings);
    const top = html("div", { class: "heading" }, name, this.#status, this.#actions);
    container.replaceChildren(html("div", { class: "stack" }, top, this.messages, this.#body));
  }

  update(job, entries, signal) {
    this.#heading.textContent = title(job);
    this.#settings.textContent = job.name ? settings(job) : "";
    // A screen reader would announce even an unchanged status.
    if (this.#status.textContent !== job.status) this.#status.textContent = job.status;
    this.#status.className = `badge ${job.status}`;
    this.#chart.extend(entries);
    const chart = hasOneRun(job) ? [html("h3", {}, "Objective"), this.#chart.node] : [];
    if (job.finished_at) this.#showEnd(job, chart, signal);
    else this.#showProgress(job, chart);
  }

  #showProgress({ id, progress: { fraction, iteration, objective } }, chart) {
    if (!this.#bar.isConnected) {
      const click = () => reporting(this.messages, () => cancelJob(id));
      this.#actions.append(html("button", { click }, "Cancel"));
      this.#body.append(this.#bar, this.#figures, html("div", { class: "stack live" }, chart));
    }
    // Without a value the bar says "busy", which is all that some algorithms know.
    if (fraction > 0) this.#bar.value = fraction;
    const values = { Objective: number(objective), Iterations: number(iteration) };
    this.#figures.replaceChildren(figures(values));
  }

  #showEnd(job, chart, signal) {
    if (this.#actions.contains(document.activeElement)) this.#heading.focus();
    this.#actions.replaceChildren();
    if (!job.result) {
      const reason = job.error?.detail ?? "The job was cancelled before it had a result.";
      this.#body.replaceChildren(problem(reason));
      return;
    }
    const stop = STOP_REASONS[job.result.stop_reason];
    const stopped = stop ? [{ detail: `${stop}: this is the best so far.` }] : [];
    const view = job.kind === "clustering" ? segmentsView : resultView;
    const { actions = [], content } = view(job, chart, signal, this.messages);
    this.#actions.append(...actions);
    this.#body.replaceChildren(
      ...this.#showWarnings([...stopped, ...job.result.warnings]),
      ...content,
    );
  }
}

/**
 * Resolves to the job's result, or to nothing if it has none or was not followed to its end.
 * `showWarnings` turns the result's warnings into elements.
 */
export async function showJob(container, id, signal, showWarnings = warnings) {
  const view = new JobView(container, showWarnings);
  let result;
  await reporting(view.messages, async () => {
    for await (const [job, entries] of updates(id, signal, view.messages)) {
      signal.throwIfAborted();
      view.update(job, entries, signal);
      result = job.result;
    }
  });
  return result;
}
