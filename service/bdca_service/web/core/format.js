// Numbers and jobs in words.

export const ALGORITHMS = {
  auto: "auto",
  dca: "DCA",
  bdca: "BDCA",
  dca_plus: "DCA+",
  bdca_plus: "BDCA+",
};

const TRANSFORMS = {
  auto: "scaled automatically",
  standardize: "standardized",
  unit_length: "unit length",
  lonlat: "places",
};
const SCALINGS = {
  log: "Compressed by a logarithm and standardized",
  standardized: "Standardized",
  unscaled: "Left as they are",
};
const [FIRST_YEAR, LAST_YEAR] = [1500, 2200];
const MOST_NAMED = 8;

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

/** Numbers that all look like years are written without a comma, and to a tenth if that will do. */
export function yearFormat(column) {
  const years = column.filter(Number.isFinite);
  if (!years.length || years.some((year) => year < FIRST_YEAR || year > LAST_YEAR)) return null;
  const spread = Math.max(...years) - Math.min(...years);
  const digits = spread >= 1 || spread === 0 ? 5 : digitsToTellApart(years);
  return (year) => number(year, digits).replace(",", "");
}

/** A function that writes the numbers of one column. */
export function columnFormat(column) {
  const digits = digitsToTellApart(column);
  return yearFormat(column) ?? ((value) => number(value, digits));
}

export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;

export const yesOrNo = (flag) => (flag ? "yes" : "no");

export const duration = (seconds) =>
  seconds < 1 ? `${number(seconds * 1000, 3)} ms` : `${number(seconds, 3)} s`;

/** A toy problem's last iterate reads as its limit: to four decimals, or more if `peers` are small. */
export function settled(value, peers) {
  const scale = Math.min(1, Math.max(...peers.map(Math.abs))) || 1;
  return number(+value.toFixed(Math.min(100, 4 - Math.ceil(Math.log10(scale)))));
}

export const point = (x, start = []) =>
  `(${x.map((value) => settled(value, [...x, ...start])).join(", ")})`;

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

/** The limits on a clustering job's clusters, in words. */
export const limitsOf = ({ min_size, max_size, equal_sizes, max_weight }) =>
  [
    min_size && `at least ${count(min_size, "row")} each`,
    max_size && `at most ${count(max_size, "row")} each`,
    equal_sizes && "equal sizes",
    max_weight && `a weight of at most ${number(max_weight)} each`,
  ].filter(Boolean);

export const placeInQueue = ({ jobs_ahead: ahead }) =>
  ahead ? `${count(ahead, "job")} of yours ahead` : "no job of yours is ahead";

/** What a job did to its columns and rows. */
export function preparation({ scaling, as_of, outlier_count }) {
  const treated = Object.entries(SCALINGS).map(([how, words]) => {
    const names = Object.keys(scaling ?? {}).filter((name) => scaling[name] === how);
    return names.length > 0 && `${words}: ${listSome(names, MOST_NAMED)}.`;
  });
  const dates = as_of && `Dates count as the days before ${as_of}.`;
  const outliers =
    outlier_count &&
    `${count(outlier_count, "outlier")} moved no centroid, and the table flags each.`;
  return [...treated, dates, outliers].filter(Boolean).join(" ");
}

export const title = (job) => job.name || settings(job);

/** A job's kind, and the options that shape its result. */
export function settings({ kind, request }) {
  const method = request.effort ?? ALGORITHMS[request.algorithm];
  const data = [
    TRANSFORMS[request.transform],
    request.metric === "cosine" && "cosine",
    request.weights != null && `weighted by ${request.weights}`,
    request.outliers && `${number(100 * request.outliers)}% outliers`,
  ];
  const parts = {
    clustering: () => [`Clustering, k = ${request.k}`, method, ...data, ...limitsOf(request)],
    sweep: () => [`Sweep, k = ${request.k_min} to ${request.k_max}`, ...data],
    comparison: () => [`Comparison, k = ${request.k.join(", ")}`],
    toy: () => ["Toy problem", method, count(request.starts ?? 1, "start")],
  }[kind]?.() ?? [kind];
  const priority = ["low", "high"].includes(request.priority) && `${request.priority} priority`;
  return [...parts, priority].filter(Boolean).join(", ");
}
