// The page: the view that the address names, under a masthead that says if the service is ready.
//
// A view is an object that holds its state, and whose `draw()` describes it. It may also have
// `leave()`, and `picker(target)` for a file that is dropped on it.

import { askForKey, currentKey, keyDialog } from "./core/api-key.js";
import { checkKey, checkReady } from "./core/api.js";
import { drawPage, focusHeading, h, redraw } from "./core/dom.js";
import { takeDrops } from "./core/file-picker.js";
import { pause } from "./core/task.js";
import { ClusterView } from "./form/cluster-view.js";
import { JobList } from "./jobs/job-list.js";
import { JobView } from "./jobs/job-view.js";
import { ModelList } from "./models/model-list.js";
import { ModelView } from "./models/model-view.js";
import { ToyView } from "./toy/toy-view.js";

const HEALTH_INTERVAL_MS = 5000;
const TABS = { cluster: "Cluster", jobs: "Jobs", models: "Models", toy: "Toy problem" };
const TAB_OF_VIEW = { job: "jobs", model: "models" };

// These two keep their state while another view is shown.
const [cluster, toy] = [new ClusterView(), new ToyView()];
const VIEWS = {
  cluster: (id) => cluster.enter(id),
  toy: () => toy.enter(),
  jobs: (_, query) => new JobList(query),
  job: (id) => new JobView(id),
  models: () => new ModelList(),
  model: (id) => new ModelView(id),
};

let route = null;
let health = ["", ""];

function followAddress() {
  const [path, query] = location.hash.slice(1).split("?");
  const [asked, id] = path.split("/");
  const name = Object.hasOwn(VIEWS, asked) ? asked : "cluster";
  route?.view.leave?.();
  route = { name, path, isFirst: !route, view: VIEWS[name](id, new URLSearchParams(query)) };
  redraw();
}

async function changeKey() {
  // What is on the page belongs to the old key.
  if (await askForKey(checkKey)) location.reload();
}

function masthead() {
  const current = TAB_OF_VIEW[route.name] ?? route.name;
  const tab = ([name, text]) =>
    h("a", { href: `#${name}`, "aria-current": name === current && "page" }, text);
  const logo = h("img", { src: "static/logo.svg", alt: "", width: 28, height: 28 });
  const api = h("a", { href: "docs" }, "API");
  return h(
    "header",
    { class: "masthead" },
    h("a", { class: "brand", href: "#cluster" }, logo, "bdca"),
    h("nav", { "aria-label": "Sections" }, Object.entries(TABS).map(tab), api),
    currentKey() && h("button", { class: "quiet", click: changeKey }, "Change key"),
    h("span", { id: "health", class: `badge ${health[1]}`, role: "status" }, health[0]),
  );
}

function page() {
  const { name, path, isFirst, view } = route;
  const shown = (node) => {
    if (isFirst) return;
    scrollTo(0, 0);
    focusHeading(node);
  };
  const key = name === "cluster" ? name : path;
  return [masthead(), h("main", { key, id: `${name}-view`, shown }, view.draw()), keyDialog()];
}

async function watchHealth() {
  for (;;) {
    health = await checkReady().then(
      () => ["Ready", "succeeded"],
      (error) => (error.status ? ["Not ready", "cancelled"] : ["Offline", "failed"]),
    );
    redraw();
    await pause(HEALTH_INTERVAL_MS);
  }
}

takeDrops((file, target) => {
  const picker = route.view.picker?.(target);
  if (!picker) location.hash = "cluster";
  (picker ?? cluster.picker()).choose(file);
});
addEventListener("hashchange", followAddress);
// Leaving the page ended its work, so a copy that the browser has kept would stand still.
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
drawPage(page);
followAddress();
watchHealth();
