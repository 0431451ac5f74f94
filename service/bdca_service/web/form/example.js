// The example table: made-up customers of a shop, the same on every visit.

const CUSTOMERS = 1200;
const HEADER =
  "customer_id,age,orders_per_year,basket_value,discount_share,days_since_order,channel";
// Each group's share of the customers, its typical value in each numeric column, and its channel.
const GROUPS = [
  { share: 0.34, typical: [27, 14, 32, 0.42, 24], channel: "app" },
  { share: 0.28, typical: [44, 31, 68, 0.12, 9], channel: "web" },
  { share: 0.14, typical: [56, 7, 210, 0.06, 45], channel: "store" },
  { share: 0.24, typical: [47, 3, 48, 0.2, 190], channel: "web" },
];
const RELATIVE_SPREADS = [0.15, 0.22, 0.2, 0.25, 0.28];
const DECIMALS = [0, 0, 2, 2, 0];
const CHANNELS = ["app", "web", "store"];

export const EXAMPLE_NAME = "example-customers.csv";
export const EXAMPLE_K = GROUPS.length;

export function exampleFile() {
  // The Park-Miller generator, as Math.random takes no seed.
  let state = 2024;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());

  const lines = [HEADER];
  for (let row = 0; row < CUSTOMERS; row++) {
    let draw = uniform();
    const group = GROUPS.find(({ share }) => (draw -= share) < 0) ?? GROUPS[0];
    const numbers = group.typical.map((value, at) =>
      (value * Math.exp(RELATIVE_SPREADS[at] * normal())).toFixed(DECIMALS[at]),
    );
    const channel = uniform() < 0.7 ? group.channel : CHANNELS[row % CHANNELS.length];
    lines.push([10001 + 3 * row, ...numbers, channel].join());
  }
  return new File([lines.join("\n")], EXAMPLE_NAME);
}
