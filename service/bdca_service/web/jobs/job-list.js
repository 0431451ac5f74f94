// The list of jobs, a page at a time, kept up to date. Its filter and its page are in the address.

import { cancelJob, deleteJob, listJobs } from "../core/api.js";
import { h, heading, hint, redraw } from "../core/dom.js";
import { field } from "../core/fields.js";
import { date, placeInQueue, settings, title } from "../core/format.js";
import { failure, loadFailure, problem } from "../core/messages.js";
import { pause, Task } from "../core/task.js";

const PAGE_SIZE = 20;
const REFRESH_INTERVAL_MS = 1500;
const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

function address(status, cursors) {
  const query = Object.entries({ status, before: cursors.join("-") }).filter(([, text]) => text);
  return `#jobs${query.length ? "?" : ""}${new URLSearchParams(query)}`;
}

export class JobList {
  #status;
  /** The `before` of each page from the second to this one. */
  #cursors;
  #page = null;
  #outage = null;
  #refreshing = new Task();
  #acting = new Task();
  #cancelled = new Set();

  constructor(query) {
    this.#status = query.get("status") ?? "";
    this.#cursors = query.get("before")?.split("-") ?? [];
    this.#refresh();
  }

  leave() {
    this.#refreshing.clear();
  }

  draw() {
    const [status, cursors, page] = [this.#status, this.#cursors, this.#page];
    const choices = [["", "Any"], ...STATUSES.map((name) => [name, name])];
    const input = ({ target }) => (location.hash = address((this.#status = target.value), []));
    const turn = (text, to) =>
      h("button", { click: () => (location.hash = address(status, to)) }, text);
    return h(
      "div",
      { class: "card stack" },
      h(
        "div",
        { class: "heading inline" },
        heading("h1", "Jobs"),
        field("status", { status }, { label: "Status", choices, input }),
      ),
      failure(this.#acting),
      loadFailure(this.#refreshing),
      this.#outage && problem(this.#outage),
      h(
        "ul",
        { class: "listing job-list" },
        page?.jobs.map((job) => this.#row(job)),
      ),
      page?.jobs.length === 0 && hint("No jobs to show."),
      h(
        "div",
        { class: "actions" },
        cursors.length > 0 && turn("Newer", cursors.slice(0, -1)),
        page?.next != null && turn("Older", [...cursors, page.next]),
      ),
    );
  }

  #row(job) {
    const act = (action) =>
      this.#acting.once([job.id, job.finished_at], () => action().then(() => this.#refresh()));
    const remove = () =>
      confirm(`Delete "${title(job)}" and its result?`) && act(() => deleteJob(job.id));
    const cancel = () => {
      this.#cancelled.add(job.id);
      act(() =>
        cancelJob(job.id).catch((error) => {
          this.#cancelled.delete(job.id);
          throw error;
        }),
      );
    };
    const isCancelling = !job.finished_at && this.#cancelled.has(job.id);
    const running =
      job.status === "running" && `running ${Math.floor(100 * job.progress.fraction)}%`;
    const [verb, click] = job.finished_at ? ["Delete", remove] : ["Cancel", cancel];
    const facts = [job.name && settings(job), job.status === "queued" && placeInQueue(job)];
    return h(
      "li",
      { key: job.id },
      h("a", { id: `open-${job.id}`, href: `#job/${job.id}` }, title(job)),
      h("span", { class: "hint" }, facts.filter(Boolean).join("; ")),
      h("span", { class: "hint" }, date(job.created_at)),
      h(
        "span",
        { class: `badge ${job.status}` },
        isCancelling ? "cancelling" : running || job.status,
      ),
      h("button", { "aria-describedby": `open-${job.id}`, click }, verb),
    );
  }

  #refresh() {
    const [status, cursors] = [this.#status, this.#cursors];
    if (this.#page && !this.#refreshing.isPending) return;
    this.#refreshing.start(async (signal) => {
      for (;;) {
        try {
          const page = await listJobs({ status, before: cursors.at(-1), limit: PAGE_SIZE }, signal);
          const isPastEnd = page.jobs.length === 0 && cursors.length > 0;
          if (isPastEnd) return location.replace(address(status, cursors.slice(0, -1)));
          [this.#page, this.#outage] = [page, null];
        } catch (error) {
          if (!error.isTemporary || error.status === 401) throw error;
          this.#outage = `${error.message} This list may be out of date.`;
        }
        redraw();
        await pause(REFRESH_INTERVAL_MS);
      }
    });
  }
}
