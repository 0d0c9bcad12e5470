/** Commits until it is killed, and prints each generation as it is acknowledged. */
import { writeSync } from 'node:fs';
import { open, type ProtocolName } from '../index.js';

const [dir, protocol] = process.argv.slice(2) as [string, ProtocolName];
writeSync(1, 'opening\n');
const store = await open({ dir, protocol, checkpointBytes: 2000 });

/** Each commit adds one to two counters, so both must always equal the generation. */
let planned = store.generation();
async function writer(): Promise<never> {
  for (;;) {
    const data = ++planned;
    const view = await store.transact([
      { op: 'add', id: 'left', type: 'counter', data },
      { op: 'add', id: 'right', type: 'counter', data },
    ]);
    writeSync(1, `${view.generation}\n`);
    await view.release();
    if (data % 7 === 0) await store.compactHistory({ retainGenerations: 3 });
  }
}
await Promise.all([writer(), writer(), writer()]);
