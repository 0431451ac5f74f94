// A card for each cluster, with its traits in words.

import { breakable, h, hint } from "../core/dom.js";
import { count } from "../core/format.js";
import { clusterBadge, colour } from "./cluster-badge.js";

const [FIRST_CARDS, MORE_CARDS] = [12, 120];
const MOST_ACROSS = 4;

const traitView = ({ look, lead, subject, figures }) =>
  h(
    "li",
    { class: look },
    h("span", {}, `${lead} `, h("strong", {}, breakable(subject))),
    " ",
    h("span", { class: "hint" }, figures),
  );

/** Up to twelve clusters stand in the order of their numbers. Of more, the largest come first. */
export class SegmentCards {
  #order;
  #shown = FIRST_CARDS;

  constructor(k, sizes) {
    this.#order = [...Array(k).keys()];
    if (k > FIRST_CARDS && sizes) this.#order.sort((one, other) => sizes[other] - sizes[one]);
  }

  /** `describe(cluster)` gives a card's `title`, `share`, `name`, `traits`, `top` and `foot`. */
  draw(describe) {
    const k = this.#order.length;
    const card = (cluster, at) => {
      const { title, share, name, traits, top, foot } = describe(cluster);
      // The button that brought this card may be gone.
      const shown = (node) => at > 0 && at === this.#shown - MORE_CARDS && node.focus();
      return h(
        "li",
        { class: "segment", tabindex: -1, vars: colour(cluster, k), shown },
        h("h4", {}, clusterBadge(cluster, k), " ", title),
        name && h("strong", { class: "name" }, name),
        share !== undefined && h("div", { class: "bar", vars: { share } }),
        top?.length > 0 && h("div", { class: "top" }, hint("Top columns"), top.join(", ")),
        traits.length > 0 && h("ul", { class: "traits" }, traits.map(traitView)),
        h("div", { class: "foot" }, foot),
      );
    };
    // Rows of equal length: five cards stand as three and two, not as four and one.
    const first = Math.min(k, FIRST_CARDS);
    const vars = { across: Math.ceil(first / Math.ceil(first / MOST_ACROSS)) };
    const [cards, rest] = [this.#order.slice(0, this.#shown).map(card), k - this.#shown];
    const more = `Show ${count(Math.min(MORE_CARDS, rest), "more cluster")}`;
    return [
      h("ul", { class: "segment-cards", "aria-label": "Segments", vars }, cards),
      rest > 0 &&
        h(
          "button",
          { type: "button", class: "quiet", click: () => (this.#shown += MORE_CARDS) },
          more,
        ),
    ];
  }
}
