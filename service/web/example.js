// The example table: overlapping clusters of unequal size, the same on every visit.

export const EXAMPLE_K = 24;

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

export function exampleFile() {
  // The Park-Miller generator, as Math.random takes no seed.
  let state = 2024;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());

  const lines = ["x,y"];
  for (let cluster = 0; cluster < EXAMPLE_K; cluster++) {
    const radius = 10 * Math.sqrt(cluster + 0.5);
    const x = 1.25 * radius * Math.cos(cluster * GOLDEN_ANGLE);
    const y = radius * Math.sin(cluster * GOLDEN_ANGLE);
    const spread = 2.2 + 1.8 * uniform();
    for (let row = 0; row < 50 * spread ** 2; row++) {
      lines.push([x, y].map((centre) => (centre + spread * normal()).toFixed(3)).join());
    }
  }
  return new File([lines.join("\n")], "example.csv");
}
