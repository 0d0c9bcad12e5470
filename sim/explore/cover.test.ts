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
