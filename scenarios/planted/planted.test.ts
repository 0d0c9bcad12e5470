import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { readFailureFile } from '../../sim/explain/failure-file.js';
import { follow } from '../../sim/record/simulation.js';
import { scenarioNamed } from '../index.js';
import { SCENARIO_NAMES } from '../names.js';
import { BUGS, failureFileOf, plant } from './plant.js';

const CASES = Object.entries(BUGS).flatMap(([name, { caughtBy }]) =>
  Object.keys(caughtBy).map((invariant) => [name, invariant]),
);

async function violatedBy(saved, engine) {
  const subject = scenarioNamed(saved.subject.scenario, engine);
  const run = {
    ...saved,
    subject,
    workload: subject.parse(saved.workload),
    isolation: { restart: 'plain' },
  };
  const lives = await follow(run, saved.plan);
  return lives.flatMap(({ checks }) =>
    checks.filter(({ mismatch }) => mismatch).map(({ invariant }) => invariant),
  );
}

test.each(CASES)(
  'the saved failure of %s violates %s, and the real engine holds',
  async (name, invariant) => {
    const saved = readFailureFile(failureFileOf(name, invariant));
    expect(await violatedBy(saved, await plant(name))).toContain(invariant);
    expect(await violatedBy(saved)).toEqual([]);
  },
);

const REGRESSIONS = fileURLToPath(new URL('../regressions/', import.meta.url));

test.each(readdirSync(REGRESSIONS))('the regression %s holds', async (name) => {
  expect(await violatedBy(readFailureFile(REGRESSIONS + name))).toEqual([]);
});

test('each invariant catches a planted bug', () => {
  const all = SCENARIO_NAMES.flatMap((name) => scenarioNamed(name).invariants.map(({ id }) => id));
  expect(new Set(CASES.map(([, invariant]) => invariant))).toEqual(new Set(all));
});
