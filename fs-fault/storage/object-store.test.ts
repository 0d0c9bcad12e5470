import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ErrorInjector } from '../faults/call-errors.js';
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
  test('puts only where the condition holds', async () => {
    const objects = make();
    expect(await objects.put('a', bytes('0'), { ifMatch: 'absent' })).toBeUndefined();
    const first = await objects.put('a', bytes('1'), { ifMatch: null });
    expect(await objects.put('a', bytes('2'), { ifMatch: null })).toBeUndefined();
    const second = await objects.put('a', bytes('3'), { ifMatch: first });
    expect(await objects.put('a', bytes('4'), { ifMatch: first })).toBeUndefined();
    expect([await textOf(objects, 'a'), (await objects.get('a')).etag]).toEqual(['3', second]);
  });

  test('lets one of several racing puts win', async () => {
    const objects = make();
    const etags = await Promise.all(
      ['1', '2', '3'].map((text) => objects.put('a', bytes(text), { ifMatch: null })),
    );
    expect(etags.filter(Boolean)).toEqual([(await objects.get('a')).etag]);
  });

  test('keeps odd keys apart, lists them by prefix, and deletes them', async () => {
    const objects = make();
    expect([await objects.list(''), await objects.get('a')]).toEqual([[], undefined]);
    const keys = ['..', '../x', 'A', 'a', 'a/b', 'a+b', '%tmp', '.lock-1-1', '\ud800'];
    for (const key of keys) await objects.put(key, bytes(JSON.stringify(key)));
    expect(await objects.list('')).toEqual(keys.toSorted());
    for (const key of keys) expect(await textOf(objects, key)).toBe(JSON.stringify(key));
    await objects.delete('a');
    await objects.delete('a');
    expect(await objects.list('a')).toEqual(['a+b', 'a/b']);
    await expect(objects.put('x'.repeat(256), bytes(''))).rejects.toThrow('too long');
  });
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
