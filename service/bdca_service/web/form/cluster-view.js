// The Cluster tab: a form that turns a file, its columns and k into a job, and that job beside it.

import { submitJob } from "../core/api.js";
import { focusHeading, form, h, heading, hint, onEnter } from "../core/dom.js";
import { field, reach, typedAs } from "../core/fields.js";
import { busy, failure, warning, warnings } from "../core/messages.js";
import { Task } from "../core/task.js";
import { JobView } from "../jobs/job-view.js";
import { Choices, Plan } from "./choices.js";
import { columnList } from "./column-list.js";
import { EXAMPLE_K, EXAMPLE_NAME, exampleFile } from "./example.js";
import { options } from "./options.js";
import { Source } from "./source.js";

const STORED_AS = "bdca-form";
const NO_DATA = { columns: [], default_columns: [], coordinates: [] };
const SCOPE = "#cluster-form";
// What a warning may advise, and the button that takes the advice.
const OFFERS = [
  [/`(transform)=(auto)`/, "Scale automatically and run again"],
  [/`(transform)=(standardize)`/, "Standardize and run again"],
  [/`(outliers)=([\d.]+)`/, "Leave out outliers and run again"],
];
// How a refusal says that k can be no larger: by the distinct rows, or by those that are kept.
const MOST_K = /(?:only|keeps) (\d+)/;

export class ClusterView {
  #source;
  #ownChoices;
  #exampleChoices = new Choices({ values: { k: `${EXAMPLE_K}` } });
  #submission = new Task();
  /** The job that is shown: its `id`, and if it came from this form, its `kind` and `request`. */
  #run = null;
  #view = null;

  constructor() {
    const saved = JSON.parse(sessionStorage.getItem(STORED_AS)) ?? {};
    [this.#source, this.#ownChoices] = [new Source(saved.source), new Choices(saved.choices)];
    if (saved.example) this.#exampleChoices = new Choices(saved.example);
    this.#run = saved.run;
    addEventListener("pagehide", () => {
      const [source, choices, example] = [this.#source, this.#ownChoices, this.#exampleChoices];
      sessionStorage.setItem(
        STORED_AS,
        JSON.stringify({ source, choices, example, run: this.#run }),
      );
    });
  }

  /** The example has its own, so that trying it costs the user none. */
  get #choices() {
    return this.#source.name === EXAMPLE_NAME ? this.#exampleChoices : this.#ownChoices;
  }

  enter(id = this.#run?.id) {
    if (id && id === this.#view?.id) this.#view.refresh();
    else if (id) this.#show(id === this.#run?.id ? this.#run : { id });
    this.#updateAddress();
    return this;
  }

  /** A file that is dropped on the job is scored by it. */
  picker(target) {
    const scorer = target?.closest?.(".scorer") && this.#view?.picker();
    return scorer || this.#source.picker;
  }

  draw() {
    const dataset = this.#source.outline;
    const [values, plan] = [this.#choices.values, new Plan(this.#choices, dataset ?? NO_DATA)];
    const suggest = ({ target }) => this.#ask(target.form, "sweep");
    const extras = {
      name: { placeholder: this.#source.name },
      k_max: { keydown: onEnter(suggest) },
    };
    const fields = h(
      "fieldset",
      { id: "job-fields", class: "stack", "aria-label": "Options", disabled: !dataset },
      dataset && columnList(this.#choices, plan),
      h(
        "div",
        { class: "pairs" },
        field("k", values),
        h("button", { type: "button", click: suggest, ...busy(this.#submission) }, "Suggest k"),
      ),
      // These stay between two files, so that what is unfolded stays so.
      this.#source.name && options(values, plan, extras),
      h("button", { class: "primary", ...busy(this.#submission) }, "Find clusters"),
    );
    const isCurrent = this.#submission.error?.inputs === this.#inputs();
    return h(
      "div",
      { class: "split" },
      form(
        { id: "cluster-form", class: "card stack", novalidate: true },
        (node) => this.#ask(node, "clustering"),
        heading("h1", "Cluster a table"),
        this.#source.draw(SCOPE, (click) => this.#tryExample(click)),
        fields,
        h("div", { id: "submit-messages" }, isCurrent && failure(this.#submission, SCOPE)),
      ),
      h("div", { id: "cluster-job" }, this.#view ? this.#drawRun(this.#run) : WELCOME),
    );
  }

  #drawRun(run) {
    const [{ id, kind, request, unfinishedId }, { dataset, name }] = [run, this.#source];
    const isCurrent = request && request.dataset_id === dataset?.id;
    const offer = (detail, [pattern, text]) => {
      const [, option, value] = detail.match(pattern) ?? [];
      if (!isCurrent || !option || `${request[option]}` === value) return null;
      const click = () => {
        this.#choices.values[option] = typedAs(option, value);
        this.#submit(kind);
      };
      return h("button", { type: "button", click }, text);
    };
    const withOffers = ({ detail }) =>
      h(
        "div",
        { class: "offer" },
        warning(detail, SCOPE),
        OFFERS.map((one) => offer(detail, one)),
      );
    // The file's own warnings already stand under it.
    const isNew = ({ detail }) =>
      !isCurrent || !dataset.warnings.some((one) => one.detail === detail);
    const shown = (node) => {
      if (!run.isNew) return;
      run.isNew = false;
      // Beside the form, or below it on a narrow screen, the job's top may be out of view.
      const { top } = node.getBoundingClientRect();
      if (top < 0 || top > innerHeight / 2) node.scrollIntoView();
      if (document.activeElement === document.body) focusHeading(node);
    };
    const earlier = h("a", { href: `#job/${unfinishedId}` }, "The job before this one");
    const note = [
      name &&
        !isCurrent &&
        warning(`This job is from earlier data, not from the ${name} now in the form.`),
      unfinishedId && hint(earlier, " had not ended, and was left to run."),
    ];
    const showWarnings = (notices) => warnings(notices.filter(isNew), withOffers);
    return h("div", { key: id, shown }, this.#view.draw({ level: "h2", note, showWarnings }));
  }

  /** A sweep does not need k, and a clustering does not need the end of a sweep. */
  #ask(node, kind) {
    const unused = kind === "sweep" ? "k" : "k_max";
    const invalid = node.querySelector(`#job-fields input:invalid:not([name=${unused}])`);
    if (!invalid) return this.#submit(kind);
    reach(invalid);
    invalid.reportValidity();
  }

  #inputs() {
    return JSON.stringify([this.#source.dataset?.id, this.#choices]);
  }

  async #submit(kind) {
    // A click straight after typing a reading option comes while the file is being read again.
    await this.#source.picker.task.ended;
    const [{ dataset, name }, choices] = [this.#source, JSON.stringify(this.#choices)];
    if (!dataset) return;
    const plan = new Plan(this.#choices, dataset);
    this.#submission.once([kind, this.#inputs()], async (signal, key) => {
      try {
        const request = plan[kind](name);
        const { id } = await this.#send(kind, request, key);
        signal.throwIfAborted();
        const unfinishedId = this.#view?.isActive && this.#view.id;
        const onEnd = ({ result }) => this.#takeSuggestion(result, request, choices);
        this.#show({ id, kind, request, unfinishedId, isNew: true }, onEnd);
      } catch (error) {
        // It stands until the form changes. One about another file would only confuse.
        throw Object.assign(error, {
          inputs: name === this.#source.name && this.#source.dataset && this.#inputs(),
        });
      }
    });
  }

  /** Mends the `request` if the data set has expired, or if a sweep asks for too large a k. */
  async #send(kind, request, key) {
    try {
      return await submitJob(kind, request, key);
    } catch (error) {
      const most = error.code === "too_few_points" && +error.message.match(MOST_K)?.[1];
      const isExpired = error.code === "dataset_not_found";
      const renewed =
        isExpired &&
        request.dataset_id === this.#source.dataset?.id &&
        (await this.#source.renew());
      if (most >= 2 && most < request.k_max) request.k_max = most;
      else if (renewed) request.dataset_id = renewed.id;
      else throw error;
      return this.#send(kind, request, key);
    }
  }

  /** Only a whole sweep may set k, and only if the form has not changed meanwhile. */
  #takeSuggestion(result, request, choices) {
    const isCurrent =
      request.dataset_id === this.#source.dataset?.id && choices === JSON.stringify(this.#choices);
    if (isCurrent && result?.suggested_k && result.stop_reason !== "cancelled") {
      this.#choices.values.k = `${result.suggested_k}`;
    }
  }

  async #tryExample({ detail: clicks }) {
    if (clicks > 1) return;
    if (await this.#source.picker.choose(exampleFile(), {})) this.#submit("clustering");
  }

  #show(run, onEnd) {
    this.#view?.leave();
    [this.#run, this.#view] = [run, new JobView(run.id, onEnd)];
    this.#updateAddress();
  }

  /** So that a reload comes back to the job. Unlike setting the hash, this leaves the view alone. */
  #updateAddress() {
    const isShown = /^(#cluster|$)/.test(location.hash);
    if (this.#run && isShown) history.replaceState(null, "", `#cluster/${this.#run.id}`);
  }
}

const WELCOME = h(
  "div",
  { class: "card welcome" },
  h("img", { src: "static/logo.svg", alt: "", width: 72, height: 72 }),
  h("h2", {}, "Your segments appear here"),
  h(
    "p",
    {},
    "Choose a table and a number of clusters. See what sets each cluster apart, get your table ",
    "back with a cluster for every row, and keep the model to score new rows.",
  ),
);
