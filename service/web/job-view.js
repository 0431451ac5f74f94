// One job of any kind: followed while it runs, with its result when it ends.

import { cancelJob, getJob, getTrace } from "./api.js";
import { html, problem, reporting } from "./dom.js";
import { number, title } from "./format.js";
import { ObjectiveChart } from "./objective-chart.js";
import { figures, resultView } from "./result-view.js";

const WAIT_S = 0.2;
const RETRY_INTERVAL_MS = 1000;

// In a job of many runs the trace belongs to no one objective.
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
      if (!error.isPassing || signal.aborted) throw error;
      messages.replaceChildren(problem(`${error.message} Trying again…`));
      await new Promise((resolve) => setTimeout(resolve, RETRY_INTERVAL_MS));
    }
  }
}

class JobView {
  messages = html("div", { role: "alert" });
  #heading = html("h2", { tabindex: -1 }, "Job");
  #status = html("span", { class: "badge", role: "status" });
  #actions = html("div", { class: "actions" });
  #body = html("div", { class: "stack" });
  #bar = html("progress", { "aria-label": "Progress" });
  #figures = html("div");
  #chart = new ObjectiveChart();

  constructor(container) {
    const top = html("div", { class: "heading" }, this.#heading, this.#status, this.#actions);
    container.replaceChildren(html("div", { class: "stack" }, top, this.messages, this.#body));
  }

  update(job, entries, signal) {
    this.#heading.textContent = title(job);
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
    const reason = job.error?.detail ?? "The job was cancelled before it had a result.";
    const { downloads, content } = job.result
      ? resultView(job, chart, this.messages, signal)
      : { downloads: [], content: [problem(reason)] };
    this.#actions.replaceChildren(...downloads);
    this.#body.replaceChildren(...content);
  }
}

/** Resolves to the job's result, or to nothing if it has none or was not followed to its end. */
export async function showJob(container, id, signal) {
  const view = new JobView(container);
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
