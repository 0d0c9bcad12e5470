/** Two real processes race on one namespace in a real directory, or in a bucket. */
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { open } from '../index.js';
import { placeOf } from './place.js';
import { bundleChild } from './sigkill.js';

/** It ends when one of the two has been fenced so many times. */
export async function race(fencings: number, endpoint?: string) {
  const root = await mkdtemp(join(tmpdir(), 'powercut-race-'));
  const [script, where] = [join(root, 'child.mjs'), endpoint ?? join(root, 'store')];
  try {
    await symlink(
      fileURLToPath(new URL('../../node_modules', import.meta.url)),
      join(root, 'node_modules'),
    );
    await bundleChild('race-child.ts', script);
    const children = ['left', 'right'].map((name) =>
      spawn(process.execPath, [script, where, name, String(fencings)], {
        stdio: ['pipe', 'pipe', 'inherit'],
      }),
    );
    const outputs = children.map(({ stdout }) => text(stdout));
    const exits = children.map((child) => once(child, 'exit'));
    await Promise.race(exits);
    for (const { stdin } of children) stdin.destroy();
    assert.deepEqual(
      (await Promise.all(exits)).map(([code]) => code),
      [0, 0],
    );

    const acknowledged = (await Promise.all(outputs)).flatMap((output) =>
      output.split('\n').slice(0, -1),
    );
    const store = await open(await placeOf(where));
    const stored = new Set((await store.find()).map(({ id }) => id));
    assert.deepEqual(
      acknowledged.filter((id) => !stored.has(id)),
      [],
    );
    // Only the commit that was in flight when the survivor was told to stop may be there unacknowledged.
    assert.ok(stored.size <= acknowledged.length + 1 && stored.size === store.generation());
    return { fencings, acknowledged: acknowledged.length };
  } finally {
    await rm(root, { recursive: true, force: true });
  }
}

export async function main(fencings = '200'): Promise<void> {
  console.log(await race(Number(fencings)));
}
