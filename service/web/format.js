// Numbers and jobs in words.

export const ALGORITHMS = {
  auto: "auto",
  dca: "DCA",
  bdca: "BDCA",
  dca_plus: "DCA+",
  bdca_plus: "BDCA+",
};

/** Six significant digits, and every digit before the decimal point. */
export function number(value, digits = 6) {
  if (value == null) return "–";
  const size = Math.abs(value);
  const text =
    size >= 1e15 || (size > 0 && size < 1e-4)
      ? value.toExponential(digits - 3)
      : (value + 0).toLocaleString("en-US", {
          maximumSignificantDigits: Math.max(digits, Math.ceil(Math.log10(size))),
        });
  return text.replace(/^-/, "−");
}

/** Enough digits to show how far a column's numbers lie apart, unless rounding alone parts them. */
export function tellingDigits(column) {
  const numbers = column.filter(Number.isFinite);
  const spread = Math.max(...numbers) - Math.min(...numbers);
  const digits = 3 + Math.ceil(Math.log10(Math.max(...numbers.map(Math.abs)) / spread));
  return digits > 6 && digits <= 13 ? digits : 6;
}

export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;

export const duration = (seconds) =>
  seconds < 1 ? `${number(seconds * 1000, 3)} ms` : `${number(seconds, 3)} s`;

/** A point of the toy problem, rounded so that the last iterate reads as its limit. */
export const point = (x) => `(${x.map((value) => number(+value.toFixed(4))).join(", ")})`;

export function title({ kind, request }) {
  const method = request.effort ?? ALGORITHMS[request.algorithm];
  switch (kind) {
    case "clustering":
      return `Clustering, k = ${request.k}, ${method}`;
    case "sweep":
      return `Sweep, k = ${request.k_min} to ${request.k_max}`;
    case "comparison":
      return `Comparison, k = ${request.k.join(", ")}`;
    case "toy":
      return `Toy problem, ${method}, ${count(request.starts ?? 1, "start")}`;
    default:
      return kind;
  }
}
