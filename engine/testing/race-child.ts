/** Claims a namespace and commits until it is fenced, again and again. It prints each acknowledged id. */
import { writeSync } from 'node:fs';
import { FencedError, open } from '../index.js';
import { placeOf } from './place.js';

const [where, name, fencings] = process.argv.slice(2) as [string, string, string];
process.stdin.on('end', () => process.exit()).resume();

const place = await placeOf(where);

for (let fenced = 0, n = 0; fenced < Number(fencings); fenced++) {
  const store = await open({ ...place, protocol: 'cas', checkpointBytes: 2000 });
  try {
    for (;;) writeSync(1, `${await store.add({ id: `${name}-${++n}`, type: 'commit' })}\n`);
  } catch (error) {
    if (!(error instanceof FencedError)) throw error;
  }
}
process.exit();
