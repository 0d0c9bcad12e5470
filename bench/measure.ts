// Timing, and the rows of the table that `npm run bench` prints.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Bench } from 'tinybench';

const root = mkdtempSync(join(tmpdir(), 'powercut-bench-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true }));

/** Measures a rate, in things a second. */
export type Measurement = () => Promise<number>;

interface Rounds {
  readonly rounds?: number;
  readonly warmUpRounds?: number;
}

export const newDirectory = (): string => mkdtempSync(join(root, 'd'));

/** Gives a function that measures how many things a second `job` does, if each call does `things`. */
export const timed =
  (job: () => unknown, { things = 1, time = 300 } = {}): Measurement =>
  async () => {
    const bench = new Bench({ time, iterations: 1, warmup: false, throws: true });
    const [task] = await bench.add('job', job, { async: true }).run();
    const result = task?.result;
    if (result?.state !== 'completed') throw new Error('The measurement did not complete.');
    return (things * 1000) / result.latency.mean;
  };

/**
 * The median rate of each measurement. They take turns, since a shared machine's speed drifts by
 * more than most of the differences. The first rounds only warm the compiler up.
 */
export async function inTurns(
  measurements: readonly Measurement[],
  { rounds = 7, warmUpRounds = 2 }: Rounds = {},
): Promise<number[]> {
  const series = measurements.map((measure) => ({ measure, rates: [] as number[] }));
  for (let round = -warmUpRounds; round < rounds; round++) {
    for (const { measure, rates } of series) {
      const rate = await measure();
      if (round >= 0) rates.push(rate);
    }
  }
  return series.map(({ rates }) => rates.toSorted((a, b) => a - b)[rates.length >> 1] ?? NaN);
}

const figure = (rate: number): string =>
  rate.toLocaleString('en-US', { maximumSignificantDigits: 3 });

export function report(what: string, rate: number, baseline = '', baselineRate?: number): void {
  const rest = baselineRate ? [figure(baselineRate), figure(rate / baselineRate)] : ['', ''];
  console.log(`| ${[what, figure(rate), baseline, ...rest].join(' | ')} |`);
}

/** Reports one measurement beside each of the baselines, which go by name. */
export async function compare(
  what: string,
  measure: Measurement,
  baselines: Readonly<Record<string, Measurement>>,
  options?: Rounds,
): Promise<void> {
  const [rate = NaN, ...others] = await inTurns([measure, ...Object.values(baselines)], options);
  if (others.length === 0) report(what, rate);
  for (const [index, name] of Object.keys(baselines).entries()) {
    report(what, rate, name, others[index]);
  }
}
