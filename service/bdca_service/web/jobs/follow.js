// Follows a job to its end, through any outage of the service.

import { getJob, getTrace } from "../core/api.js";
import { redraw } from "../core/dom.js";
import { pause } from "../core/task.js";

const WAIT_S = 0.2;
const RETRY_INTERVAL_MS = 1000;

/** Only a job of one run has a single objective to chart. */
export const hasOneRun = ({ kind, request }) =>
  kind === "clustering" || (kind === "toy" && !request.starts);

/** Keeps `job`, `trace` and `outage` of the `state` up to date. Resolves to the job at its end. */
export async function follow(id, state, signal) {
  Object.assign(state, { job: null, trace: [], outage: null });
  while (!state.job?.finished_at) {
    try {
      const job = await getJob(id, state.job && WAIT_S, signal);
      const after = state.trace.at(-1)?.seq ?? 0;
      const entries = hasOneRun(job) && job.started_at ? await getTrace(id, after, signal) : [];
      Object.assign(state, { job, trace: state.trace.concat(entries), outage: null });
    } catch (error) {
      if (!error.isTemporary || error.status === 401) throw error;
      state.outage = `${error.message} Trying again…`;
    }
    redraw();
    if (state.outage) await pause(RETRY_INTERVAL_MS);
  }
  return state.job;
}
