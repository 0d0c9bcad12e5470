import { expect, test } from 'vitest';
import { Interview } from '../../fs-fault/faults/choices.js';
import { Clock } from './clock.js';
import { Scheduler } from './scheduler.js';

/** Queues a move for each letter, and gives the order in which they go. The timer is "T". */
function order(letters, choose, timerDueMs, held) {
  const scheduler = new Scheduler(new Clock(0), choose);
  for (const letter of letters) scheduler.enqueue(() => letter);
  if (held) scheduler.hold(() => held, 0);
  let timer = timerDueMs === undefined ? undefined : { dueMs: timerDueMs };
  let gone = '';
  for (let next; (next = scheduler.next(timer));) {
    gone += next === timer ? 'T' : next();
    if (next === timer) timer = undefined;
  }
  return gone;
}

const last = (_, count) => count - 1;

test.each([
  [undefined, 'abc'],
  [0, 'Tabc'],
  [1, 'abcT'],
])('with a timer due at %s, the default order and that of answers 0 is %s', (dueMs, expected) => {
  expect(order('abc', undefined, dueMs)).toBe(expected);
  expect(order('abc', () => 0, dueMs)).toBe(expected);
});

test('each choice is a turn of its own, and a lone move is no choice', () => {
  const interview = new Interview(last);
  expect(order('abc', interview.choose)).toBe('cba');
  expect(interview.asked).toEqual([
    { question: { topic: 'turn', place: [0] }, choice: 2, count: 3 },
    { question: { topic: 'turn', place: [1] }, choice: 1, count: 2 },
  ]);
});

test('a timer may pass a call only if it is due within 50 ms', () => {
  expect(order('a', last, 49)).toBe('Ta');
  expect(order('a', last, 50)).toBe('aT');
});

test('a call may pass a timer that is due first', () => {
  expect(order('ab', last, 0)).toBe('baT');
});

test.each([
  [0, 'HabT'],
  [2, 'abHT'],
  [Infinity, 'abTH'],
])('a slow caller that is let in after %s turns gives the order %s', (turns, expected) => {
  const choose = ({ topic, place }) => Number(topic === 'start' && place[1] === turns);
  expect(order('ab', choose, 5000, 'H')).toBe(expected);
});

test('a slow caller does not wait for a timer that is over a minute away', () => {
  expect(order('', () => 0, 61_000, 'H')).toBe('HT');
});
