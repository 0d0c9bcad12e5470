import { expect, test } from 'vitest';
import { headline } from '../../reports/words.js';
import { caveatsOf } from './caveats.js';

function subject(checks, more = {}) {
  const cells = Object.entries(checks).map(([fault, [all, mattered = all]]) => [
    fault,
    { checks: all, mattered },
  ]);
  return {
    name: 'store',
    runs: 1,
    probes: [],
    invariants: [{ byFault: Object.fromEntries(cells) }],
    ...more,
  };
}

const FAULTS = ['power-loss', 'overlap'];
const inOrder = { probes: [{ id: 'calls-reordered', reached: 0 }] };

test.each([
  [subject({ 'power-loss': [1], overlap: [1] }), ''],
  [subject({ 'power-loss': [500], overlap: [500] }, { timedOut: true }), ''],
  [subject({ 'power-loss': [1] }, { immunity: { faults: ['overlap'] } }), ''],
  [
    subject({ 'power-loss': [1], overlap: [500] }, { timedOut: true }),
    ', but time ran out after only 1 check under power-loss',
  ],
  [
    subject({ 'power-loss': [9], overlap: [9] }, inOrder),
    ', but no call was ever reordered under overlap',
  ],
  [
    subject({ 'power-loss': [9, 0] }, inOrder),
    ', but overlap never struck; no check under power-loss could have failed',
  ],
])('the headline says how thin a verdict is: %#', (one, caveat) => {
  const caveats = caveatsOf([one], FAULTS);
  const results = { verdict: 'held', subjects: [one], caveats: caveat && caveats };
  expect([caveats.length > 0, headline(results)]).toEqual([caveat !== '', `HELD: store${caveat}`]);
});
