// Numbers and jobs in words.

export const ALGORITHMS = {
  auto: "auto",
  dca: "DCA",
  bdca: "BDCA",
  dca_plus: "DCA+",
  bdca_plus: "BDCA+",
};

const TRANSFORMS = {
  auto: ", scaled automatically",
  standardize: ", standardized",
  unit_length: ", unit length",
  lonlat: ", places",
};

/** At least `digits` significant digits, and every digit before the decimal point. */
export function number(value, digits = 6) {
  if (value == null) return "–";
  const size = Math.abs(value);
  const text =
    size >= 1e15 || (size > 0 && size < 1e-4)
      ? value.toExponential(Math.max(1, digits - 3))
      : (value + 0).toLocaleString("en-US", {
          maximumSignificantDigits: Math.max(digits, Math.ceil(Math.log10(size))),
        });
  return text.replace(/^-/, "−");
}

/**
 * How many significant digits it takes to tell these numbers apart, and at least `fewest`.
 * Differences beyond 13 digits are rounding errors, and do not count.
 */
export function digitsToTellApart(column, fewest = 6) {
  const numbers = column.filter(Number.isFinite);
  const spread = Math.max(...numbers) - Math.min(...numbers);
  const digits =
    Math.ceil(fewest / 2) + Math.ceil(Math.log10(Math.max(...numbers.map(Math.abs)) / spread));
  return digits > fewest && digits <= 13 ? digits : fewest;
}

export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;

export const yesOrNo = (flag) => (flag ? "yes" : "no");

export const duration = (seconds) =>
  seconds < 1 ? `${number(seconds * 1000, 3)} ms` : `${number(seconds, 3)} s`;

/** A point of the toy problem, rounded so that the last iterate reads as its limit. */
export const point = (x) => `(${x.map((value) => number(+value.toFixed(4))).join(", ")})`;

export const date = (timestamp) =>
  new Date(timestamp).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/** A share of 1 in whole percent. Only none is 0%, and only all is 100%. */
export function percent(share) {
  if (share > 0 && share < 0.005) return "<1%";
  return share < 1 && share >= 0.995 ? ">99%" : `${Math.round(100 * share)}%`;
}

/** "a, b, c and 4 more". */
export function listSome(names, most) {
  const more = names.length > most ? ` and ${number(names.length - most)} more` : "";
  return names.slice(0, most).join(", ") + more;
}

/** A file's name without its extensions, such as `.csv.gz`. */
export const stem = (name) => name.replace(/(?<=.)(\.[a-z]\w{1,7}){1,2}$/i, "");

/** A name for a download that comes from a file or a job of this name. */
export const downloadName = (source, ending) => (source ? `${stem(source)}-${ending}` : ending);

/** Whether a clustering job's request limits the size or the weight of its clusters. */
export const hasLimits = (request) =>
  ["min_size", "max_size", "equal_sizes", "max_weight"].some((name) => request[name]);

export const title = (job) => job.name || settings(job);

/** A job's kind and main options. */
export function settings({ kind, request }) {
  const method = request.effort ?? ALGORITHMS[request.algorithm];
  const scaling = TRANSFORMS[request.transform] ?? "";
  switch (kind) {
    case "clustering":
      return `Clustering, k = ${request.k}, ${method}${scaling}${hasLimits(request) ? ", with limits" : ""}`;
    case "sweep":
      return `Sweep, k = ${request.k_min} to ${request.k_max}${scaling}`;
    case "comparison":
      return `Comparison, k = ${request.k.join(", ")}`;
    case "toy":
      return `Toy problem, ${method}, ${count(request.starts ?? 1, "start")}`;
    default:
      return kind;
  }
}
