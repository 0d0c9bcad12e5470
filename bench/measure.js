import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Bench } from 'tinybench';

const root = mkdtempSync(join(tmpdir(), 'powercut-bench-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true }));

export const newDirectory = () => mkdtempSync(join(root, 'd'));

/** How many things a second `job` does, if each call does `things`. */
export async function rateOf(job, { things = 1, ...options } = {}) {
  const bench = new Bench({
    time: 500,
    iterations: 3,
    warmupIterations: 1,
    throws: true,
    ...options,
  });
  const [{ result }] = await bench.add('job', job, options).run();
  return (things * 1000) / result.latency.mean;
}

const figure = (rate) => rate.toLocaleString('en-US', { maximumSignificantDigits: 3 });

export function report(what, rate, baseline = '', baselineRate = undefined) {
  const rest = baselineRate ? [figure(baselineRate), figure(rate / baselineRate)] : ['', ''];
  console.log(`| ${[what, figure(rate), baseline, ...rest].join(' | ')} |`);
}
