import { describe, expect, test } from 'vitest';
import { PhaseBudget } from './budget.js';

const progress = (given = {}) => ({
  steps: 50,
  judgedStates: 10,
  spun: false,
  hasViolations: false,
  hasTried: (fault) => fault === 'kill',
  ...given,
});
const IN_TIME = { hasPassed: false, mustTry: () => true };
const LATE = { hasPassed: true, mustTry: () => true };
const LATE_AND_COVERED = { hasPassed: true, mustTry: () => false };

// The phase may go up to step 150, and has a third of the 10 states that are left, rounded up.
const budget = new PhaseBudget({ phaseSteps: 100, maxStates: 20 }, progress(), 3);

describe('a fault that has been tried', () => {
  test.each([
    ['goes on up to the last step', { steps: 149 }, false, IN_TIME, true],
    ['stops when the steps are spent', { steps: 150 }, false, IN_TIME, false],
    ['goes on past the steps with what is owed', { steps: 9999 }, true, IN_TIME, true],
    ['goes on up to the last state of its share', { judgedStates: 13 }, false, IN_TIME, true],
    ['stops at its share of states, even if owed', { judgedStates: 14 }, true, IN_TIME, false],
    ['stops at the deadline, even if owed', {}, true, LATE, false],
    ['stops once the subject has spun, even if owed', { spun: true }, true, IN_TIME, false],
    ['goes on after a violation', { hasViolations: true }, false, IN_TIME, true],
  ])('%s', (_, now, isOwed, deadline, expected) => {
    expect(budget.allows(progress(now), { fault: 'kill', isOwed }, deadline)).toBe(expected);
  });
});

describe('with the phase spent, a fault that has not been tried', () => {
  test.each([
    ['gets one try', {}, IN_TIME, true],
    ['gets it after the deadline too', {}, LATE, true],
    ['gets none after the deadline if the campaign has tried it', {}, LATE_AND_COVERED, false],
    ['gets it before the deadline even so', {}, { ...LATE_AND_COVERED, hasPassed: false }, true],
    ['gets none in a run that has failed', { hasViolations: true }, IN_TIME, false],
    ['gets none past the states of the whole run', { judgedStates: 20 }, IN_TIME, false],
  ])('%s', (_, now, deadline, expected) => {
    const spent = progress({ steps: 150, judgedStates: 14, ...now });
    expect(budget.allows(spent, { fault: 'io-error' }, deadline)).toBe(expected);
  });
});

test('an attempt that names no fault gets no first try', () => {
  expect(budget.allows(progress({ steps: 150 }), {}, IN_TIME)).toBe(false);
});

test('the last phase has all the states that are left', () => {
  const last = new PhaseBudget({ phaseSteps: 100, maxStates: 20 }, progress(), 1);
  expect([10, 11].map((states) => last.hasRoomFor(progress(), states))).toEqual([true, false]);
});
