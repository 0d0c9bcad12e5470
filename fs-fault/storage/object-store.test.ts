import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ErrorInjector } from '../faults/call-errors.js';
import { checkObjectStore } from './conformance/object-store.js';
import { directoryObjectStore } from './directory-object-store.js';
import { emptyDisk } from '../disk/disk.js';
import { Kernel } from '../kernel/kernel.js';
import { memoryFileSystem } from './memory-file-system.js';
import { Recorder } from '../kernel/recorder.js';
import { simulatedObjectStore } from '../kernel/simulated-object-store.js';

const bytes = (text) => Buffer.from(text);
const textOf = async (objects, key) => (await objects.get(key))?.bytes.toString();

function simulated(error = undefined, lag = () => 0) {
  const observer = { admit() {}, record() {}, ignoresSync: () => false };
  const recorder = new Recorder(
    new Kernel(emptyDisk('posix'), () => 0),
    new ErrorInjector(error),
    observer,
  );
  const runAsync = (steps, done) =>
    Promise.resolve()
      .then(() => (steps.next(), steps.next().value))
      .then((value) => done(null, value), done);
  return simulatedObjectStore({ runAsync }, recorder, lag);
}

describe.each(
  Object.entries({
    simulated,
    'in memory': () => directoryObjectStore('/objects', memoryFileSystem()),
    'on disk'() {
      const dir = mkdtempSync(join(tmpdir(), 'powercut-objects-'));
      onTestFinished(() => rmSync(dir, { recursive: true }));
      return directoryObjectStore(join(dir, 'objects'));
    },
  }),
)('an object store %s', (_, make) => {
  test('conforms, and is left as it was', async () => {
    const objects = make();
    await checkObjectStore(objects);
    expect(await objects.list('')).toEqual([]);
  });

  test('keeps apart the keys that mean something to a directory', async () => {
    const objects = make();
    const keys = ['..', '../x', 'a', 'a/b', '%tmp', '.lock-1-1'];
    for (const key of keys) await objects.put(key, bytes(key));
    expect(await objects.list('')).toEqual(keys.toSorted());
    for (const key of keys) expect(await textOf(objects, key)).toBe(key);
    await expect(objects.put('x'.repeat(256), bytes(''))).rejects.toThrow('too long');
  });
});

test('the suite names each promise that an object store breaks', async () => {
  const objects = simulated();
  const careless = { ...objects, put: (key, given) => objects.put(key, given) };
  await expect(checkObjectStore(careless)).rejects.toThrow(/fails 4 of[^]*creates only[^]*racing/);
});

describe('a simulated request', () => {
  test.each([
    ['fails', undefined, [undefined, undefined]],
    ['loses its reply', 0, ['1', '1']],
    ['lands late', 1, [undefined, '1']],
  ])('%s', async (_, landsAfter, reads) => {
    const objects = simulated({
      fault: 'io-error',
      after: 0,
      short: false,
      failures: 1,
      landsAfter,
    });
    await expect(objects.put('a', bytes('1'))).rejects.toMatchObject({ code: 'EIO' });
    expect([await textOf(objects, 'a'), await textOf(objects, 'a')]).toEqual(reads);
  });

  test('gives a stale listing', async () => {
    const objects = simulated(undefined, () => 1);
    for (const key of ['a', 'b']) await objects.put(key, bytes(key));
    expect(await objects.list('')).toEqual(['a']);
  });
});
