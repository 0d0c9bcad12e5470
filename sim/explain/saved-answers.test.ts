import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { readFailureFile, writeFailureFile } from './failure-file.js';
import { savedAnswers, spellPlan } from './saved-answers.js';

const SAVED = join(import.meta.dirname, '../../cli/fixtures/failures-v1');
const dir = mkdtempSync(join(tmpdir(), 'powercut-answers-'));
afterAll(() => rmSync(dir, { recursive: true }));

test.each([
  ['change 7', 'change', [7]],
  ['changes', 'changes', []],
  ['truncations 2', 'truncations', [2]],
  ['size 3', 'size', [3]],
  ['sector 2.10', 'sector', [2, 10]],
  ['turn 0', 'turn', [0]],
])('"%s" is read as a question, and spelled the same again', (text, topic, place) => {
  const lost = savedAnswers.parse({ [text]: 2 });
  expect(lost).toEqual([{ question: { topic, place }, choice: 2 }]);
  const [life] = spellPlan([{ stage: 'work', stop: { crash: { fault: 'power-loss', lost } } }]);
  expect(life.stop.crash.lost).toEqual({ [text]: 2 });
});

test.each([
  '',
  'block 1',
  'constructor',
  'sector 2',
  'size',
  'changes 1',
  'turn -1',
  'turn 01',
  'turn x',
  'size 1 2',
])('a file with the question "%s" is damaged', (text) => {
  const saved = JSON.parse(readFileSync(join(SAVED, 'atomicity-overlap-37ea33a1.json'), 'utf8'));
  const file = join(dir, 'edited.json');
  writeFileSync(
    file,
    JSON.stringify({ ...saved, plan: [{ stage: 'work', schedule: { [text]: 1 } }] }),
  );
  expect(() => readFailureFile(file)).toThrow(
    `is damaged, or is no failure file (plan.0.schedule: there is no question "${text}")`,
  );
});

test.each(readdirSync(SAVED))('%s is written again byte for byte', (name) => {
  const { subject, disk, ...violation } = readFailureFile(join(SAVED, name));
  const file = writeFailureFile(dir, subject, { violation, disk });
  expect(readFileSync(file, 'utf8')).toBe(readFileSync(join(SAVED, name), 'utf8'));
});
