// Schedules of two processes, for a small store with synchronous calls.
import assert from 'node:assert';
import fs from 'node:fs';
import { checkAdapter, crashTest } from '../index.js';
import { inRoot } from '../scenarios/planted/checkout.js';
import { compare, type Measurement } from './measure.js';

const TIME = '5s';

const perSecond =
  (schedules: () => Promise<number>): Measurement =>
  async () => {
    const startMs = performance.now();
    return ((await schedules()) * 1000) / (performance.now() - startMs);
  };

/** Each process puts a key of its own into one JSON file, under a lock that it polls for. */
const ofFunction = perSecond(async () => {
  const nap = new Int32Array(new SharedArrayBuffer(4));
  const load = (dir: string): Record<string, true> =>
    JSON.parse(fs.readFileSync(`${dir}/db`, 'utf8'));
  const { processes } = await crashTest({
    processes: 2,
    faults: ['overlap'],
    setup: ({ dir }) => fs.writeFileSync(`${dir}/db`, '{}'),
    run({ dir, ack, index }) {
      for (const key of [`a${index}`, `b${index}`]) {
        while (!fs.mkdirSync(`${dir}/lock`, { recursive: true })) Atomics.wait(nap, 0, 0, 1000);
        fs.writeFileSync(`${dir}/tmp`, JSON.stringify({ ...load(dir), [key]: true }));
        fs.renameSync(`${dir}/tmp`, `${dir}/db`);
        fs.rmdirSync(`${dir}/lock`);
        ack(key);
      }
    },
    verify: ({ dir, acked }) => assert(acked.every((key) => load(dir)[key])),
  });
  return processes.schedules;
});

const ofAdapter = perSecond(async () => {
  const file = inRoot('scenarios/processes/claims.js');
  const { subjects } = await checkAdapter(file, { faults: ['overlap'], time: TIME });
  return subjects[0]?.processes?.schedules ?? 0;
});

export default async function processes(): Promise<void> {
  const rounds = { rounds: 3, warmUpRounds: 1 };
  await compare('Schedules of a JSON file under a lock, in `crashTest`', ofFunction, {}, rounds);
  await compare(
    'Schedules of an adapter file, with all else that a check does',
    ofAdapter,
    {},
    rounds,
  );
}
