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

/** Each process counts one up in a file, under a lock that it polls for. */
const ofFunction = perSecond(async () => {
  const nap = new Int32Array(new SharedArrayBuffer(4));
  const { processes } = await crashTest({
    processes: 2,
    faults: ['overlap'],
    setup: ({ dir }) => fs.writeFileSync(`${dir}/count`, '0'),
    run({ dir, ack }) {
      for (let round = 0; round < 2; round++) {
        while (!fs.mkdirSync(`${dir}/lock`, { recursive: true })) Atomics.wait(nap, 0, 0, 5);
        fs.writeFileSync(`${dir}/count`, `${Number(fs.readFileSync(`${dir}/count`)) + 1}`);
        fs.rmdirSync(`${dir}/lock`);
        ack('counted');
      }
    },
    verify: ({ dir, acked }) => assert.equal(fs.readFileSync(`${dir}/count`), acked.length),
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
  await compare('Schedules of a counter under a lock, in `crashTest`', ofFunction, {}, rounds);
  await compare('Schedules of a JSON store under a lock, in a whole check', ofAdapter, {}, rounds);
}
