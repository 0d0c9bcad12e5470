import assert from 'node:assert';
import fs from 'node:fs';
import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { describeError } from '../base/describe.js';
import { watchError } from './error-watch.js';

/** Two errors from Node that are alike, stack and all. The second is watched. */
function twins() {
  const [plain, watched] = [0, 1].map(() => {
    try {
      return fs.renameSync('package.json/a', 'package.json/b');
    } catch (error) {
      return error;
    }
  });
  const looks = new Set();
  watchError(watched, looks);
  return { plain, watched, looks };
}

test.each([
  ['JSON', (error) => JSON.stringify(error)],
  ['spread', (error) => Reflect.ownKeys({ ...error }).map((key) => [key, error[key]])],
  ['inspect', (error) => inspect({ error })],
  ['a changed message', (error) => String(Object.assign(error, { message: 'mine' }))],
])('a watched error is like Node’s under %s, and the look is noted', (_title, view) => {
  const { plain, watched, looks } = twins();
  expect(view(watched)).toEqual(view(plain));
  expect(looks.size).toBeGreaterThan(0);
  assert.deepStrictEqual(watched, plain);
});

test('a look by the simulator is not noted', () => {
  const { plain, watched, looks } = twins();
  expect(describeError(watched)).toContain(plain.code);
  expect(looks.size).toBe(0);
});
