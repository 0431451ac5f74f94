// Shows the section that the address names, and whether the service is ready.

import { checkReady } from "./api.js";
import { showClusterForm } from "./cluster-form.js";
import { byId, latestOnly } from "./dom.js";
import { showJobList } from "./job-list.js";
import { showJob } from "./job-view.js";
import { showModel, showModelList } from "./models.js";
import { showToy } from "./toy.js";

const HEALTH_INTERVAL_MS = 5000;

// Each gets the id that follows its name in the address, and a signal that ends its work.
const VIEWS = new Map([
  ["cluster", showClusterForm],
  ["toy", showToy],
  ["jobs", (_, signal) => showJobList(signal)],
  ["job", (id, signal) => showJob(byId("job-view"), id, signal)],
  ["models", (_, signal) => showModelList(signal)],
  ["model", showModel],
]);
const TAB_OF_VIEW = { job: "jobs", model: "models" };

const nextSignal = latestOnly();

function route() {
  const [asked, id] = location.hash.slice(1).split("/");
  const name = VIEWS.has(asked) ? asked : "cluster";
  for (const view of VIEWS.keys()) byId(`${view}-view`).hidden = view !== name;
  const tab = `#${TAB_OF_VIEW[name] ?? name}`;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === tab ? "page" : null;
  }
  VIEWS.get(name)(id, nextSignal());
}

async function showHealth() {
  const [text, look] = await checkReady().then(
    () => ["Ready", "succeeded"],
    (error) => (error.status ? ["Not ready", "cancelled"] : ["Offline", "failed"]),
  );
  const badge = byId("health");
  if (badge.textContent !== text) badge.textContent = text;
  badge.className = `badge ${look}`;
  setTimeout(showHealth, HEALTH_INTERVAL_MS);
}

addEventListener("hashchange", route);
route();
showHealth();
