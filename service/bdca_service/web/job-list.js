// The list of jobs, a page at a time, kept up to date while it is on screen.

import { cancelJob, deleteJob, listJobs } from "./api.js";
import { byId, html, latestOnly } from "./dom.js";
import { date, settings, title } from "./format.js";
import { problem, reporting } from "./messages.js";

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
  const { fraction } = job.progress;
  const status = job.status === "running" ? `running ${Math.floor(100 * fraction)}%` : job.status;
  const [verb, click] = job.finished_at ? ["Delete", remove] : ["Cancel", () => act(cancelJob)];
  return html(
    "li",
    {},
    html("a", { id: `open-${job.id}`, href: `#job/${job.id}` }, title(job)),
    html("span", { class: "hint" }, job.name ? settings(job) : ""),
    html("span", { class: "hint" }, date(job.created_at)),
    html("span", { class: `badge ${job.status}` }, status),
    html("button", { id: `act-${job.id}`, "aria-describedby": `open-${job.id}`, click }, verb),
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
    if (!error.isTemporary) return;
  }
  timer = setTimeout(refresh, REFRESH_INTERVAL_MS);
}

function changePage(change) {
  change();
  refresh();
}

byId("status-filter").addEventListener("change", () => changePage(() => cursors.splice(0)));
byId("newer").addEventListener("click", () => changePage(() => cursors.pop()));
byId("older").addEventListener("click", () => changePage(() => cursors.push(page.next)));

export function showJobList(signal) {
  signal.addEventListener("abort", () => {
    clearTimeout(timer);
    nextSignal();
  });
  refresh();
}
