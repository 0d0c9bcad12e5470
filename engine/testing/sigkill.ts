/** Kills a writer on a real directory at random moments, and checks what each kill leaves. */
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cp, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import seedrandom from 'seedrandom';
import { open, type ProtocolName } from '../index.js';
import { PROTOCOLS } from './helpers.js';

const LONGEST_LIFE_MS = 80;

export async function killRepeatedly(protocol: ProtocolName, kills: number) {
  const root = await mkdtemp(join(tmpdir(), 'powercut-sigkill-'));
  const [child, dir, copy] = [join(root, 'child.mjs'), join(root, 'store'), join(root, 'copy')];
  const random = seedrandom.alea(protocol);
  let acknowledged = 0;
  let killsBeforeFirstAck = 0;
  try {
    await bundleChild('sigkill-child.ts', child);
    for (let kill = 1; kill <= kills; kill++) {
      // The last life waits for an acknowledgement, so that even a slow machine checks something.
      const acks = await live([child, dir, protocol], random() * LONGEST_LIFE_MS, kill === kills);
      assert.ok(
        acks.every((generation) => generation > acknowledged),
        'a generation was reissued',
      );
      if (acks.length === 0) killsBeforeFirstAck++;
      acknowledged = Math.max(acknowledged, ...acks);

      // On a copy, so that the next child has the recovery to do, and can be killed in it.
      await rm(copy, { recursive: true, force: true });
      await cp(dir, copy, { recursive: true }).catch((error) => assert.equal(error.code, 'ENOENT'));
      const store = await open({ dir: copy, protocol });
      const generation = store.generation();
      assert.ok(generation >= acknowledged, `generation ${acknowledged} was lost at kill ${kill}`);
      for (const id of ['left', 'right'])
        assert.equal((await store.get(id))?.data ?? 0, generation);
      await store.close();
    }
    return { protocol, kills, killsBeforeFirstAck, acknowledged };
  } finally {
    await rm(root, { recursive: true, force: true });
  }
}

/** Makes a script of this folder into one file that Node can run from anywhere. */
export async function bundleChild(name: string, outfile: string): Promise<void> {
  const entryPoints = [fileURLToPath(new URL(name, import.meta.url))];
  await build({
    entryPoints,
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    external: ['memfs', '@aws-sdk/client-s3'],
  });
}

/** Runs the child for a while from when it starts to open the store, and gives what it printed. */
async function live(args: string[], lifeMs: number, untilAck: boolean): Promise<number[]> {
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  let output = '';
  const started = new Promise<void>((resolve) => {
    child.stdout.on('data', (chunk) => {
      output += chunk;
      if (!untilAck || /\d\n/.test(output)) resolve();
    });
  });
  await Promise.race([started, closed]);
  await setTimeout(lifeMs);
  child.kill('SIGKILL');
  assert.equal((await closed)[1], 'SIGKILL', 'the child ended before it was killed');
  return output.split('\n').slice(1, -1).map(Number);
}

export async function main(kills = '200'): Promise<void> {
  for (const protocol of PROTOCOLS) console.log(await killRepeatedly(protocol, +kills));
}
