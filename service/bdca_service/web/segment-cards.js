// A card for each cluster: its size, and its traits in words.

import { clusterBadge, coloured } from "./cluster-badge.js";
import { breakable, html } from "./dom.js";
import { count, number, percent } from "./format.js";
import { traitsOf, vectorEntries } from "./traits.js";

const [FIRST_CARDS, MORE_CARDS] = [12, 120];
const MOST_ACROSS = 4;

const traitView = ({ look, lead, subject, figures }) =>
  html(
    "li",
    { class: look },
    html("span", {}, `${lead} `, html("strong", {}, breakable(subject))),
    " ",
    html("span", { class: "hint" }, figures),
  );

function card(profile, cluster) {
  const { overall, clusters } = profile;
  const share = cluster.size / overall.size;
  const bar = html("div", { class: "bar" });
  bar.style.setProperty("--share", share);
  const traits = traitsOf(profile, cluster);
  const isAverage = traits.length === 0 && cluster.size > 0 && vectorEntries(profile).size === 0;
  const notes = [
    isAverage && "Close to the whole table in every column.",
    overall.weight !== overall.size && `${percent(cluster.weight / overall.weight)} of the weight.`,
    cluster.representative !== null &&
      `Most typical: data row ${number(cluster.representative + 1)}`,
  ];
  const node = html(
    "li",
    { class: "segment" },
    html(
      "h4",
      {},
      clusterBadge(cluster.cluster, clusters.length),
      " ",
      html("span", {}, percent(share)),
      " ",
      html("span", { class: "hint" }, count(cluster.size, "row")),
    ),
    bar,
    traits.length > 0 && html("ul", { class: "traits" }, traits.map(traitView)),
    html("p", { class: "hint" }, notes.filter(Boolean).join(" ")),
  );
  return coloured(node, cluster.cluster, clusters.length);
}

/** Up to twelve clusters stand in the order of their numbers. Of more, the largest come first. */
export function segmentCards(profile) {
  const waiting = [...profile.clusters];
  if (waiting.length > FIRST_CARDS) waiting.sort((a, b) => b.size - a.size);
  const list = html("ul", { class: "segment-cards", "aria-label": "Segments" });
  // Rows of equal length: five cards stand as three and two, not as four and one.
  const first = Math.min(waiting.length, FIRST_CARDS);
  list.style.setProperty("--across", Math.ceil(first / Math.ceil(first / MOST_ACROSS)));
  const more = html("button", { class: "quiet", click: () => add(MORE_CARDS)[0].focus() });

  function add(amount) {
    const cards = waiting.splice(0, amount).map((cluster) => card(profile, cluster));
    for (const node of cards) node.tabIndex = -1;
    list.append(...cards);
    more.hidden = waiting.length === 0;
    more.textContent = `Show ${count(Math.min(MORE_CARDS, waiting.length), "smaller cluster")}`;
    return cards;
  }

  add(FIRST_CARDS);
  return [list, more];
}
