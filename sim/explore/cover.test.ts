import fs from 'node:fs';
import { expect, test } from 'vitest';
import { crashTest, type CrashTestOptions } from '../campaign/crash-test.js';

const TEXT = 'x'.repeat(1500);

/** Leaves a draft that is never synced, so that a power loss can tear it in many ways. */
const withDraft = (verify: CrashTestOptions['verify']): ReturnType<typeof crashTest> =>
  crashTest({
    faults: ['kill', 'power-loss'],
    setup: ({ dir }) => fs.writeFileSync(`${dir}/data`, 'old'),
    run: ({ dir }) => fs.writeFileSync(`${dir}/draft`, TEXT),
    verify,
  });

test('states that differ only in a file that is never read are covered, and counted apart', async () => {
  let calls = 0;
  const reading = await withDraft(({ dir }) => {
    for (const name of fs.readdirSync(dir)) fs.readFileSync(`${dir}/${name}`);
  });
  const ignoring = await withDraft(({ dir }) => (calls++, fs.readFileSync(`${dir}/data`)));
  expect(reading.coveredStates).toBe(0);
  expect(ignoring).toEqual({ crashStates: 2, exhaustive: true });
  expect(ignoring.crashStates + ignoring.coveredStates).toBe(reading.crashStates);
  expect(calls).toBeLessThan(reading.crashStates);
});

const isWhole = (size: number): boolean => size === 0 || size === TEXT.length;
const sizeOf = (path: string): number => fs.readFileSync(path).length;

test.each<[string, (draft: string) => number]>([
  ['its size', (draft) => fs.statSync(draft).size],
  ['its size, by descriptor', (draft) => fs.fstatSync(fs.openSync(draft, 'r')).size],
  ['a new name', (draft) => (fs.renameSync(draft, `${draft}2`), sizeOf(`${draft}2`))],
  ['a copy', (draft) => (fs.copyFileSync(draft, `${draft}2`), sizeOf(`${draft}2`))],
  ['a symbolic link', (draft) => (fs.symlinkSync(draft, `${draft}2`), sizeOf(`${draft}2`))],
  ['an append', (draft) => (fs.appendFileSync(draft, '!'), sizeOf(draft) - 1)],
])('a file that is looked into through %s covers nothing', async (_, learn) => {
  const verdict = withDraft(
    ({ dir }) => !fs.readdirSync(dir).includes('draft') || isWhole(learn(`${dir}/draft`)),
  );
  await expect(verdict).rejects.toMatchObject({ name: 'ViolationError' });
});

const PAGE = 2048;

function readAt(path: string, start: number, length: number): string {
  const bytes = Buffer.alloc(length);
  return bytes.toString('latin1', 0, fs.readSync(fs.openSync(path, 'r'), bytes, 0, length, start));
}

/** Overwrites the second of two pages and appends a third, with no sync. */
const withPages = (verify: (path: string) => unknown): ReturnType<typeof crashTest> =>
  crashTest({
    faults: ['kill', 'power-loss'],
    setup: ({ dir }) => fs.writeFileSync(`${dir}/db`, 'a'.repeat(2 * PAGE)),
    run: ({ dir }) => fs.writeSync(fs.openSync(`${dir}/db`, 'r+'), 'b'.repeat(2 * PAGE), PAGE),
    verify: ({ dir }) => verify(`${dir}/db`),
  });

test('states that differ only in parts of a file that are never read are covered', async () => {
  const reading = await withPages((path) => void fs.readFileSync(path));
  const first = await withPages((path) => readAt(path, 0, PAGE) === 'a'.repeat(PAGE));
  expect(first).toEqual({ crashStates: 1, exhaustive: true });
  expect(first.crashStates + first.coveredStates).toBe(reading.crashStates);
});

test.each<[string, (path: string) => unknown]>([
  ['the last byte of a read', (path) => readAt(path, 0, PAGE + 1)],
  ['a read within one sector', (path) => readAt(path, PAGE + 600, 1)],
  ['a second read', (path) => readAt(path, 0, 9) + readAt(path, 2 * PAGE - 1, 1)],
  ['where a read ends', (path) => readAt(path, 2 * PAGE, PAGE).length],
  ['a read wholly past the end', (path) => readAt(path, 3 * PAGE - 1, 1)],
  [
    'a read that the first bytes lead to',
    (path) =>
      readAt(path, PAGE, 1) +
      readAt(path, readAt(path, PAGE, 1) === 'a' ? PAGE + 512 : 2 * PAGE, 1),
  ],
  [
    'where an append lands',
    (path) => (fs.appendFileSync(path, '!'), readAt(path, 2 * PAGE + 512, 1)),
  ],
  [
    'bytes that a truncation leaves',
    (path) => (fs.truncateSync(path, 3 * PAGE), readAt(path, 2 * PAGE, 600)),
  ],
])('covering hides nothing that shows through %s', async (_, look) => {
  const seen = async (before: (path: string) => unknown): Promise<Set<unknown>> => {
    const sights = new Set();
    const result = await withPages((path) => void (before(path), sights.add(look(path))));
    expect(result.exhaustive).toBe(true);
    return sights;
  };
  const all = await seen((path) => fs.readFileSync(path));
  expect(all.size).toBeGreaterThan(1);
  expect(await seen(() => {})).toEqual(all);
});
