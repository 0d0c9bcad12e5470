import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { powercut } from './testing/powercut.js';

/** A sound store behind a lock that goes by a bare pid, and reports the lock's age. */
const ADAPTER = `
import fs from 'node:fs';
import store from ${JSON.stringify(new URL('../scenarios/example-store.js', import.meta.url).pathname)};
export default {
  async open({ dir }) {
    const lock = dir + '/lock';
    const holder = fs.existsSync(lock) && fs.readFileSync(lock, 'utf8');
    if (holder && fs.existsSync('/proc/' + holder)) throw new Error('locked since ' + fs.statSync(lock).mtimeMs);
    fs.writeFileSync(lock, String(process.pid));
    return { ...(await store.open({ dir })), close: () => fs.unlinkSync(lock) };
  },
};`;

test.skipIf(process.platform === 'win32')(
  'a failure that needs the same pid is saved, replayed, and exported with its times',
  async () => {
    const cwd = mkdtempSync(join(tmpdir(), 'powercut-pid-'));
    onTestFinished(() => rmSync(cwd, { recursive: true }));
    writeFileSync(join(cwd, 'locked.mjs'), ADAPTER);
    await powercut('check locked.mjs --faults kill --runs 1 --seed 1 --workers 1 --out out', cwd);
    const file = join('out/failures', readdirSync(join(cwd, 'out/failures'))[0]);
    const { plan } = JSON.parse(readFileSync(join(cwd, file), 'utf8'));
    expect(plan.flatMap(({ stop }) => stop?.pid ?? [])).toEqual(['same']);

    const { code, stdout } = await powercut(['replay', file, '--export', 'image'], cwd);
    expect([code, stdout]).toEqual([1, expect.stringContaining('restarts with the same pid')]);
    const since = Number(/locked since ([\d.]+)/.exec(stdout)[1]);
    expect(statSync(join(cwd, 'image/lock')).mtimeMs).toBeCloseTo(since, 1);
  },
);
