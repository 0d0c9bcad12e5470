// Holds the model of a killed write to the kernel of this machine, with real processes and SIGKILL.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { crashTest } from '../campaign/crash-test.js';

const TRIES = 10;

/** Each makes one write of `bytes`, to a file that held `at + length` bytes at first. */
const WRITES = {
  write: (fs, fd, bytes) => fs.writeSync(fd, bytes),
  pwrite: (fs, fd, bytes, at) => fs.writeSync(fd, bytes, 0, bytes.length, at),
  writev: (fs, fd, bytes) => fs.writevSync(fd, [bytes.subarray(0, 777), bytes.subarray(777)]),
  pwritev: (fs, fd, bytes, at) =>
    fs.writevSync(fd, [bytes.subarray(0, 77), bytes.subarray(77)], at),
};
const flagOf = (name) => (name.startsWith('p') ? 'r+' : 'a');

/** Where the bytes of the last write stop, if they stop short. Each write has a fill of its own. */
function tearIn(file, at, length) {
  const start = file.length - ((file.length - at) % length || length);
  const last = file.subarray(start);
  const change = last.findIndex((byte) => byte !== last[0]);
  if (change < 0) return last.length < length ? { start, written: last.length } : undefined;
  expect(last.subarray(change).every((byte) => byte === last[change])).toBe(true);
  return { start, written: change };
}

async function reallyKilled(parent, name, at, length) {
  const dir = fs.mkdtempSync(`${parent}/tear-`);
  try {
    fs.writeFileSync(`${dir}/f`, Buffer.alloc(at + length, 1));
    const program = `
      const fs = require('fs'), bytes = Buffer.alloc(${length});
      const fd = fs.openSync(${JSON.stringify(`${dir}/f`)}, '${flagOf(name)}'), write = ${WRITES[name]};
      fs.writeSync(1, 'ready');
      for (let n = 2; n < ${flagOf(name) === 'a' ? 500 : Infinity}; n++) write(fs, fd, bytes.fill(n), ${at});`;
    const child = spawn(process.execPath, ['-e', program], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const exited = once(child, 'exit');
    await once(child.stdout, 'data');
    await sleep(2);
    child.kill('SIGKILL');
    await exited;
    return tearIn(fs.readFileSync(`${dir}/f`), at, length);
  } finally {
    fs.rmSync(dir, { recursive: true });
  }
}

/** How many bytes a simulated kill may leave of a write that begins at `at` in its page. */
async function simulatedTears(name, at, length) {
  const flag = flagOf(name);
  const tears = [];
  await crashTest({
    faults: ['kill'],
    setup: ({ dir }) =>
      fs.writeFileSync(`${dir}/f`, Buffer.alloc(flag === 'a' ? at : at + length, 1)),
    run: ({ dir }) => WRITES[name](fs, fs.openSync(`${dir}/f`, flag), Buffer.alloc(length, 2), at),
    verify: ({ dir }) => void tears.push(fs.readFileSync(`${dir}/f`).lastIndexOf(2) + 1 - at),
  });
  return tears.filter((written) => written > 0 && written < length);
}

async function realTears(name, at, length) {
  const tears = [];
  for (const parent of [tmpdir(), '/dev/shm']) {
    for (let i = 0; i < TRIES; i++) tears.push(await reallyKilled(parent, name, at, length));
  }
  return tears.filter(Boolean);
}

test.each(Object.keys(WRITES))('SIGKILL tears a %s only where the simulator does', async (name) => {
  const tears = await realTears(name, 1234, 200_000);
  expect(tears.length).toBeGreaterThan(0);
  expect(tears.filter(({ start, written }) => (start + written) % 4096 !== 0)).toEqual([]);
  for (const { start, written } of [tears[0], tears.at(-1)]) {
    expect(await simulatedTears(name, start % 4096, 200_000)).toContain(written);
  }
});

test('neither tears a write within one page', async () => {
  expect(await realTears('pwrite', 500, 3000)).toEqual([]);
  expect(await simulatedTears('pwrite', 500, 3000)).toEqual([]);
});
