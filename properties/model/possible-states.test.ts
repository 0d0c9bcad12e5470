import { expect, test } from 'vitest';
import { lostCalls } from './lost-calls.js';
import { PossibleStates } from './possible-states.js';

/** The state is a word, and each call appends its letter. A capital letter is not durable. */
const next = ({ id }, { letter }) => ({ id: id + letter });
const CALLS = Object.fromEntries(
  [...'abcABC'].map((letter, serial) => [
    letter,
    { letter, serial, isWrite: true, isDurable: letter >= 'a' },
  ]),
);

/** `a(` begins a call, `a)` acknowledges it, `a!` fails it, `=ab` reads, and `crash` restarts. */
function after(history) {
  let possible = PossibleStates.of(next, [{ id: '' }]);
  for (const event of history.split(' ')) {
    const call = CALLS[event[0]];
    if (event === 'crash') possible = possible.restart();
    else if (event === 'close') possible = possible.sync();
    else if (event[0] === '=') possible = possible.observe(({ id }) => id === event.slice(1));
    else if (event[1] === '(') possible = possible.begin(call);
    else if (event[1] === '!') possible = possible.fail(call);
    else
      possible = possible.acknowledge(
        call,
        ({ id }) => event.length === 2 || id === event.slice(3),
      );
    if (!possible) return 'ruled out';
  }
  return possible.states
    .map(({ id }) => id || '-')
    .toSorted()
    .join(' ');
}

test.each([
  ['acknowledged calls apply in order', 'a( a) b( b) crash', 'ab'],
  ['a call in flight at a crash may have happened', 'a( a) b( crash', 'a ab'],
  ['it stays in doubt once it has been read', 'a( crash =a b( b) crash', 'ab b'],
  ['it cannot land after the restart', 'a( crash b( b) =ba', 'ruled out'],
  ['a call that threw may land late', 'a( a! b( b)', 'ab b ba'],
  ['overlapping calls apply in either order', 'a( b( a) b)', 'ab ba'],
  ['a read settles that order', 'a( b( a) b) =ba crash', 'ba'],
  ['so does an answer', 'a( b( a)=b b) crash', 'ba'],
  ['two answers can contradict each other', 'a( b( a)= b)=', 'ruled out'],
  ['real time orders the calls that do not overlap', 'a( b( a) c( c) b) =cab', 'ruled out'],
  ['a call in flight may be lost though an answer showed it', 'a( b( b)=a crash', 'ab b ba'],
  ['calls that are not durable are lost from the end', 'A( A) B( B) crash', '- A AB'],
  ['but not before a crash', 'A( A) =', 'ruled out'],
  ['nor after a durable call', 'A( A) b( b) C( C) crash', 'Ab AbC'],
  ['nor after a close', 'A( A) close crash', 'A'],
  ['a durable call that threw protects nothing', 'A( A) b( b! crash', '- A Ab'],
])('%s', (_, history, states) => expect(after(history)).toBe(states));

test.each([
  ['ac', 'b'],
  ['a', 'bc'],
  ['acb', ''],
  ['ca', undefined],
])('the state %s is explained by the loss of %s', (found, letters) => {
  const history = { initial: { id: '' }, rounds: [[CALLS.a], [CALLS.b, CALLS.c]], next };
  const { lost } = lostCalls(
    history,
    () => 1,
    ({ id }) => id === found,
  );
  expect(lost?.map(({ letter }) => letter).join('')).toBe(letters);
});
