// One job of any kind: followed while it runs, with its result when it ends.

import { cancelJob, getJob, getTrace } from "./api.js";
import { html, problem, reporting } from "./dom.js";
import { number, title } from "./format.js";
import { ObjectiveChart } from "./objective-chart.js";
import { figures, resultView } from "./result-view.js";

const WAIT_S = 0.2;
const RETRY_INTERVAL_MS = 1000;

// In a job of many runs the trace belongs to no one objective.
const hasOneRun = ({ kind, request }) => kind === "clustering" || (kind === "toy" && !request.starts);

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
      if (!error.isPassing) throw error;
      messages.replaceChildren(problem(`${error.message} Trying again…`));
      await new Promise((resolve) => setTimeout(resolve, RETRY_INTERVAL_MS));
    }
  }
}

/** Resolves to the job once it has ended, or to nothing if it could not be followed that far. */
export async function showJob(container, id, signal) {
  const messages = html("div", { role: "alert" });
  const heading = html("h2", {}, "Job");
  const status = html("span", { class: "badge", role: "status" });
  const cancel = html("button", { click: () => reporting(messages, () => cancelJob(id)) }, "Cancel");
  const actions = html("div", { class: "actions" });
  const bar = html("progress", { "aria-label": "Progress" });
  const live = html("div");
  const chart = new ObjectiveChart();
  const chartPanel = [html("h3", {}, "Objective"), chart.node];
  const body = html("div", { class: "stack" });
  container.replaceChildren(
    html("div", { class: "stack" }, html("div", { class: "heading" }, heading, status, actions), messages, body),
  );

  let ended;
  await reporting(messages, async () => {
    for await (const [job, entries] of updates(id, signal, messages)) {
      signal.throwIfAborted();
      heading.textContent = title(job);
      if (status.textContent !== job.status) status.textContent = job.status;
      status.className = `badge ${job.status}`;
      chart.extend(entries);
      if (job.finished_at) {
        ended = job;
      } else {
        if (!cancel.isConnected) {
          actions.append(cancel);
          body.append(bar, live, html("div", { class: "panels" }, html("div", { class: "stack" }, hasOneRun(job) && chartPanel)));
        }
        const { fraction, iteration, objective } = job.progress;
        // Without a value the bar says "busy", which is all that some algorithms know.
        if (fraction > 0) bar.value = fraction;
        live.replaceChildren(figures({ Objective: number(objective), Iterations: number(iteration) }));
      }
    }
    if (ended.result) {
      const view = resultView(ended, hasOneRun(ended) ? chartPanel : [], messages, signal);
      actions.replaceChildren(...view.downloads);
      body.replaceChildren(...view.content);
    } else {
      actions.replaceChildren();
      body.replaceChildren(problem(ended.error?.detail ?? "The job was cancelled before it had a result."));
    }
  });
  return ended;
}
