import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Bench } from 'tinybench';

const root = mkdtempSync(join(tmpdir(), 'powercut-bench-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true }));

export const newDirectory = () => mkdtempSync(join(root, 'd'));

/** Gives a function that measures how many things a second `job` does, if each call does `things`. */
export const timed =
  (job, { things = 1, time = 300 } = {}) =>
  async () => {
    const bench = new Bench({ time, iterations: 1, warmup: false, throws: true });
    const [{ result }] = await bench.add('job', job, { async: true }).run();
    return (things * 1000) / result.latency.mean;
  };

/**
 * The median rate of each measurement. They take turns, since a shared machine's speed drifts by
 * more than most of the differences. The first rounds only warm the compiler up.
 */
export async function inTurns(measurements, { rounds = 7, warmUpRounds = 2 } = {}) {
  const rates = measurements.map(() => []);
  for (let round = -warmUpRounds; round < rounds; round++) {
    for (const [index, measure] of measurements.entries()) {
      const rate = await measure();
      if (round >= 0) rates[index].push(rate);
    }
  }
  return rates.map((all) => all.toSorted((a, b) => a - b)[all.length >> 1]);
}

const figure = (rate) => rate.toLocaleString('en-US', { maximumSignificantDigits: 3 });

export function report(what, rate, baseline = '', baselineRate = undefined) {
  const rest = baselineRate ? [figure(baselineRate), figure(rate / baselineRate)] : ['', ''];
  console.log(`| ${[what, figure(rate), baseline, ...rest].join(' | ')} |`);
}

/** Reports one measurement beside each of the baselines, which go by name. */
export async function compare(what, measure, baselines, options) {
  const [rate, ...others] = await inTurns([measure, ...Object.values(baselines)], options);
  if (others.length === 0) report(what, rate);
  for (const [index, name] of Object.keys(baselines).entries()) {
    report(what, rate, name, others[index]);
  }
}
