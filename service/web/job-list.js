// The list of jobs, a page at a time, kept up to date while it is on screen.

import { cancelJob, deleteJob, listJobs } from "./api.js";
import { byId, html, latestOnly, problem, reporting } from "./dom.js";
import { number, title } from "./format.js";

const PAGE_SIZE = 20;
const REFRESH_INTERVAL_MS = 1500;

const list = byId("job-list");
const messages = byId("jobs-messages");
const nextSignal = latestOnly();
const cursors = []; // The `before` of each page from the second to the one shown.
let page = { jobs: [], next: null };
let timer;

function row(job) {
  const act = (action) => reporting(messages, () => action(job.id).then(refresh));
  const remove = () => confirm(`Delete "${title(job)}" and its result?`) && act(deleteJob);
  const { objective, fraction } = job.progress;
  const status = job.status === "running" ? `running ${Math.floor(100 * fraction)}%` : job.status;
  return html(
    "li",
    {},
    html("a", { id: `open-${job.id}`, href: `#job/${job.id}` }, title(job)),
    html("span", { class: "hint" }, objective === null ? "" : `objective ${number(objective)}`),
    html("span", { class: "hint" }, new Date(job.created_at).toLocaleString()),
    html("span", { class: `badge ${job.status}` }, status),
    job.finished_at
      ? html("button", { id: `act-${job.id}`, click: remove }, "Delete")
      : html("button", { id: `act-${job.id}`, click: () => act(cancelJob) }, "Cancel"),
  );
}

/** Changes only what differs, so that a refresh takes away neither the focus nor a click. */
function render() {
  const focused = document.activeElement.id;
  const rows = page.jobs.map(row);
  const sameJobs =
    rows.length === list.children.length &&
    rows.every((fresh, index) => fresh.firstChild.id === list.children[index].firstChild.id);
  if (sameJobs) {
    rows.forEach((fresh, index) => {
      [...fresh.children].forEach((cell, column) => {
        const old = list.children[index].children[column];
        if (!old.isEqualNode(cell)) old.replaceWith(cell);
      });
    });
  } else {
    list.replaceChildren(...rows);
  }
  if (focused) byId(focused)?.focus({ preventScroll: true });
  byId("no-jobs").hidden = rows.length > 0;
  byId("newer").hidden = cursors.length === 0;
  byId("older").hidden = page.next === null;
}

async function refresh() {
  clearTimeout(timer);
  const signal = nextSignal();
  const query = { status: byId("status-filter").value, before: cursors.at(-1), limit: PAGE_SIZE };
  try {
    page = await listJobs(query, signal);
    messages.querySelector(".stale")?.remove();
    render();
  } catch (error) {
    if (signal.aborted) return;
    messages.replaceChildren(html("div", { class: "stale" }, problem(error.message)));
    if (!error.isPassing) return;
  }
  timer = setTimeout(refresh, REFRESH_INTERVAL_MS);
}

function turn(change) {
  change();
  refresh();
}

byId("status-filter").addEventListener("change", () => turn(() => cursors.splice(0)));
byId("newer").addEventListener("click", () => turn(() => cursors.pop()));
byId("older").addEventListener("click", () => turn(() => cursors.push(page.next)));

export function showJobList(signal) {
  signal.addEventListener("abort", () => {
    clearTimeout(timer);
    nextSignal();
  });
  refresh();
}
