// npm run bench -- [disk | states | campaigns | processes | engine | command | trace]...
// Each figure is beside its baseline from the same run. The ratio is how many times faster it is.
const SUITES = ['disk', 'states', 'campaigns', 'processes', 'engine', 'command', 'trace'];

const named = process.argv.slice(2);
const unknown = named.find((name) => !SUITES.includes(name));
if (unknown)
  throw new Error(`There is no benchmark ${unknown}. Choose from: ${SUITES.join(', ')}.`);

console.log(
  '| What | Per second | Baseline | Per second | Ratio |\n| --- | --: | --- | --: | --: |',
);
for (const name of named.length > 0 ? named : SUITES) {
  const suite: { default(): Promise<void> } = await import(`./${name}.js`);
  await suite.default();
}
process.exit();
