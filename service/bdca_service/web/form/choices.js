// What the user has chosen, and what that means for one data set. A choice is kept by the name of
// its option or column, so it outlasts the file. Whatever was not chosen follows the data.

const WEIGHT_KINDS = ["number", "counter", "code", "key"];
const SWEEP_UP_TO = 12;
const MOST_SWEPT = 200;

export const LIMITS = ["min_size", "max_size", "max_weight", "equal_sizes"];
export const DEFAULTS = {
  k: "3",
  missing: "refuse",
  effort: "balanced",
  metric: "euclidean",
  algorithm: "auto",
  priority: "normal",
};

/** `ticks` maps the names of columns to whether the user has ticked or unticked them. */
export class Choices {
  constructor({ values, ticks } = {}) {
    this.values = { ...DEFAULTS, ...values };
    this.ticks = new Map(ticks);
  }

  toJSON() {
    return { values: this.values, ticks: [...this.ticks] };
  }
}

const numberIn = (text) => (text ? +text : undefined);

/** Choices as they apply to a data set. The form shows just this, and a job gets just this. */
export class Plan {
  #dataset;

  constructor({ values, ticks }, dataset) {
    this.#dataset = dataset;
    const all = dataset.columns.map((name, at) => ({ name, kind: dataset.kinds[at] }));
    const namesOf = (isFit) => all.filter(({ kind }) => isFit(kind)).map(({ name }) => name);
    this.candidates = {
      weights: namesOf((kind) => WEIGHT_KINDS.includes(kind)),
      id_column: namesOf((kind) => kind !== "vector" && kind !== "empty"),
    };
    const [weights, id_column] = Object.entries(this.candidates).map(([option, names]) =>
      names.includes(values[option]) ? values[option] : "",
    );

    // Of several vector columns, the user has to choose.
    const isOpen = namesOf((kind) => kind === "vector").length > 1;
    const isMap = values.transform === "lonlat" && dataset.coordinates.length > 0;
    const usual = new Set(isMap ? dataset.coordinates : isOpen ? [] : dataset.default_columns);
    const isWanted = (name) => ticks.get(name) ?? usual.has(name);
    const hasPlace = isMap && dataset.coordinates.every(isWanted);
    this.columns = all.map(({ name, kind }) => {
      const role = name === weights ? "weights" : name === id_column ? "ID" : null;
      const isBarred = Boolean(role) || kind === "empty" || (hasPlace && !usual.has(name));
      return { name, kind, role, isBarred, isTicked: !isBarred && isWanted(name) };
    });
    this.ticked = this.columns.filter(({ isTicked }) => isTicked);
    this.hasDates = this.ticked.some(({ kind }) => kind === "date");
    this.isTuned = values.algorithm === "auto";

    const isTable = dataset.has_header && !this.ticked.some(({ kind }) => kind === "vector");
    const { outliers, metric } = this.isTuned ? values : DEFAULTS;
    const transform = values.transform ?? (isTable && metric !== "cosine" ? "auto" : "none");
    this.values = { ...values, weights, id_column, outliers, metric, transform };
  }

  clustering(name) {
    const { k, algorithm, effort, min_size, max_size, max_weight, equal_sizes } = this.values;
    const tuned = {
      effort,
      min_size: numberIn(min_size),
      max_size: numberIn(max_size),
      max_weight: numberIn(max_weight),
      equal_sizes: equal_sizes || undefined,
    };
    return { ...this.#shared(name), k: +k, algorithm, ...(this.isTuned && tuned) };
  }

  /** By default it goes far enough to judge the k in the form, too. */
  sweep(name) {
    const { k, k_max, effort } = this.values;
    const usual = Math.min(Math.max(SWEEP_UP_TO, Math.ceil(1.5 * k)), MOST_SWEPT);
    const most = numberIn(k_max) ?? Math.max(2, Math.min(usual, this.#dataset.rows - 1));
    return { ...this.#shared(name), effort, k_max: most };
  }

  #shared(fileName) {
    const { values } = this;
    if (this.ticked.length === 0) throw new Error("Choose at least one column.");
    const dates = {
      as_of: values.as_of || undefined,
      day_first: values.day_first ? values.day_first === "true" : undefined,
    };
    return {
      dataset_id: this.#dataset.id,
      name: values.name?.trim() || fileName.slice(-200),
      columns: this.ticked.map(({ name }) => name),
      weights: values.weights || undefined,
      id_column: values.id_column || undefined,
      transform: values.transform,
      metric: values.metric,
      missing: values.missing,
      outliers: values.outliers / 100 || undefined,
      priority: values.priority,
      seed: numberIn(values.seed),
      ...(this.hasDates && dates),
    };
  }
}
