// Reads a formula such as `x^2 + y^2 - 2|x - y| - max(x, 3y)` as the API's toy problem.
//
// While it is read, a value is a `polynomial`, which maps sorted variables such as "x*y" to their
// coefficients, plus `kinks`: each a `weight` times the greatest of some polynomials, its `terms`.

const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|abs|max|min|x\d+|\S/g;
const SPELLINGS = { "−": "-", "–": "-", "·": "*", "×": "*", "²": "^2", "½": "0.5 ", "**": "^" };
/** A name before the formula, as in `f(x, y) =`. */
export const NAMING = /^\s*[^\s=(|^+-]+(\([^()]*\))?\s*=\s*/;
const LETTERS = ["x", "y", "z"];
const [MOST_VARIABLES, LARGEST] = [100, 1e29];

const factors = (monomial) => (monomial ? monomial.split("*") : []);
const term = (monomial, coefficient) => ({ polynomial: { [monomial]: coefficient }, kinks: [] });
const degree = ({ polynomial, kinks }) =>
  kinks.length
    ? Infinity
    : Math.max(
        0,
        ...Object.keys(polynomial).map((key) => (polynomial[key] ? factors(key).length : 0)),
      );

function add(one, other) {
  const polynomial = { ...one.polynomial };
  for (const [key, value] of Object.entries(other.polynomial))
    polynomial[key] = (polynomial[key] ?? 0) + value;
  return { polynomial, kinks: [...one.kinks, ...other.kinks] };
}

function multiply(one, other) {
  if (degree(other) === 0 && degree(one) > 0) return multiply(other, one);
  if (degree(one) > 0 && degree(one) + degree(other) > 2) {
    throw new Error(
      "Only a quadratic is possible, and |…| or max can only be multiplied by a number.",
    );
  }
  const products = Object.entries(one.polynomial).flatMap(([left, a]) =>
    Object.entries(other.polynomial).map(([right, b]) =>
      term([...factors(left), ...factors(right)].sort().join("*"), a * b),
    ),
  );
  const kinks = other.kinks.map((kink) => ({
    ...kink,
    weight: kink.weight * (one.polynomial[""] ?? 0),
  }));
  return products.reduce(add, { polynomial: {}, kinks });
}

const negated = (value) => multiply(term("", -1), value);

function greatest(values, isAbsolute = false) {
  if (values.some((value) => degree(value) > 1)) {
    throw new Error("Inside |…|, max and min, only linear terms such as 2x - y + 1 are possible.");
  }
  const terms = values.map(({ polynomial }) => polynomial);
  return { polynomial: {}, kinks: [{ weight: 1, terms, isAbsolute }] };
}

function constantOf(value, role) {
  if (degree(value) > 0) throw new Error(`${role} must be a number.`);
  return value.polynomial[""] ?? 0;
}

/** By recursive descent. Gives the value, and the names of its variables. */
function parse(text) {
  const plain = text
    .replace(/[−–·×²½]|\*\*/g, (sign) => SPELLINGS[sign])
    .replace(NAMING, "")
    .replace(/x_(?=\d)/gi, "x");
  const [tokens, names] = [plain.toLowerCase().match(TOKEN) ?? [], new Set()];
  const take = (token) => tokens[0] === token && tokens.shift();
  const expect = (token) => take(token) || refuse(`"${token}"`);
  const refuse = (wanted) => {
    throw new Error(
      `Expected ${wanted}, but ${tokens.length ? `found "${tokens[0]}"` : "the formula ends"}.`,
    );
  };

  function sum(inBars = false) {
    let value = product(inBars);
    while (tokens[0] === "+" || tokens[0] === "-") value = add(value, product(inBars));
    return value;
  }

  function product(inBars) {
    let value = power();
    for (;;) {
      // Within |…|, a bar after a factor closes it. Elsewhere it opens the next factor.
      // A number needs its `*`, since `1 000` is more likely a slip than a product.
      const isFactor = /^[a-z(]/.test(tokens[0] ?? "") || (tokens[0] === "|" && !inBars);
      if (take("/")) value = multiply(value, term("", 1 / constantOf(power(), "A divisor")));
      else if (take("*") || isFactor) value = multiply(value, power());
      else return value;
    }
  }

  function power() {
    if (take("-")) return negated(power());
    if (take("+")) return power();
    const base = atom();
    if (!take("^")) return base;
    const exponent = constantOf(power(), "An exponent");
    if (degree(base) === 0) return term("", constantOf(base) ** exponent);
    if (![1, 2].includes(exponent))
      throw new Error("Only a quadratic is possible: a power must be 2.");
    return exponent === 1 ? base : multiply(base, base);
  }

  function closing(token, value) {
    expect(token);
    return value;
  }

  function list() {
    expect("(");
    const values = [sum()];
    while (take(",")) values.push(sum());
    return closing(")", values);
  }

  function atom() {
    if (take("(")) return closing(")", sum());
    if (take("|")) return greatest([closing("|", sum(true))], true);
    if (take("abs")) return greatest([expect("(") && closing(")", sum())], true);
    if (take("max")) return greatest(list());
    if (take("min")) return negated(greatest(list().map(negated)));
    if (Number.isFinite(+tokens[0])) return term("", +tokens.shift());
    if (!/^([xyz]|x[1-9]\d*)$/.test(tokens[0]))
      refuse("a number, x, y, z, x1, x2, …, |…|, max or min");
    names.add(tokens[0]);
    return term(tokens.shift(), 1);
  }

  const value = sum();
  if (tokens.length) refuse("+, - or *");
  return [value, [...names]];
}

function inOrder(names) {
  const lettered = names.filter((name) => LETTERS.includes(name)).length;
  if (names.length === 0 || (lettered > 0 && lettered < names.length)) {
    throw new Error("Use variables that are called either x, y and z, or x1, x2 and so on.");
  }
  if (names.length > MOST_VARIABLES)
    throw new Error(`There can be ${MOST_VARIABLES} variables at most.`);
  return names.sort(new Intl.Collator("en", { numeric: true }).compare);
}

/** Gives the `problem` and its `variables`, or throws an error that says what is wrong. */
export function readFormula(text) {
  const [{ polynomial, kinks }, names] = parse(text);
  const variables = inOrder(names);
  const numbers = [polynomial, ...kinks.flatMap(({ terms, weight }) => [...terms, [weight]])];
  if (!numbers.flatMap(Object.values).every((value) => Math.abs(value) < LARGEST)) {
    throw new Error("The formula divides by zero, or has a number that is too large.");
  }
  if (kinks.some(({ weight }) => weight > 0)) {
    throw new Error(
      "|…| and max must be subtracted, and min must be added: they are the concave part.",
    );
  }
  const affine = (terms, weight = 1) => ({
    a: variables.map((name) => weight * (terms[name] ?? 0)),
    b: weight * (terms[""] ?? 0),
  });
  const entry = (row, column) =>
    (polynomial[[row, column].sort().join("*")] ?? 0) * (row === column ? 2 : 1);
  // The API has no constant, but the greatest of one constant is one.
  const constant = polynomial[""] ? [[affine({ "": -polynomial[""] })]] : [];
  const maxima = kinks.filter(({ isAbsolute }) => !isAbsolute);
  const problem = {
    Q: variables.map((row) => variables.map((column) => entry(row, column))),
    c: affine(polynomial).a,
    abs_terms: kinks
      .filter(({ isAbsolute }) => isAbsolute)
      .map(({ terms, weight }) => ({ ...affine(terms[0]), weight: -weight })),
    max_terms: [
      ...maxima.map(({ terms, weight }) => terms.map((one) => affine(one, -weight))),
      ...constant,
    ],
  };
  return { problem, variables };
}
