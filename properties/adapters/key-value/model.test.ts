import { describe, expect, test } from 'vitest';
import { mismatchesIn } from './judge-values.js';
import { isLinearizable } from './linearizability.js';
import { acknowledge, begin, EMPTY_MODEL, learn, settle } from './model.js';
import { valueOf } from './values.js';

const value = (word) =>
  word === '-' ? undefined : /^\d/.test(word) ? valueOf(Number(word), 8) : word;
/** `a=1,b=-`: key a has value 1, and b is not there. */
const values = (text) => new Map(text.split(',').map((pair) => [pair[0], value(pair.slice(2))]));

/** `put X` begins a write and `ack X` ends it; `X` alone does both. `saw X` is a read. */
function modelAfter(history) {
  const serials = {};
  let model = EMPTY_MODEL;
  for (const event of history.split('; ').filter(Boolean)) {
    const [text, verb] = event.split(' ').toReversed();
    if (text === 'settle') model = settle(model);
    else if (verb === 'saw') model = learn(model, ...[...values(text)][0]);
    else {
      if (verb !== 'ack') serials[text] = (model = begin(model, values(text))).serial;
      if (verb !== 'put') model = acknowledge(model, serials[text], values(text).keys());
    }
  }
  return model;
}

// prettier-ignore
test.each([
  ['an acknowledged write is there', 'a=1', 'a=1', []],
  ['an acknowledged write is lost', 'a=1; a=2', 'a=1', ['durability']],
  ['an acknowledged delete is lost', 'a=1; a=-', 'a=1', ['durability']],
  ['a write in flight shows', 'a=1; put a=2', 'a=2', []],
  ['a write in flight does not', 'a=1; put a=2', 'a=1', []],
  ['an unknown write shows after a later one', 'put a=1; a=2', 'a=1', []],
  ['an unknown write goes again after it was read', 'a=1; put a=2; saw a=2', 'a=1', []],
  ['a delete finds an unknown one, and is lost with it', 'a=1; put a=-; saw a=-; a=-', 'a=1', []],
  ['a delete that had something to do is lost', 'a=1; put a=-; saw a=1; a=-', 'a=1', ['durability']],
  ['so is one after a put', 'a=1; put a=-; saw a=-; a=3; a=-', 'a=3', ['durability']],
  ['a value from nowhere', 'a=1', 'a=junk', ['atomicity']],
  ['a value under the wrong key', 'a=1', 'b=1', ['atomicity']],
  ['the last save is lost', 'a=1; settle; a=2', 'a=1', ['durability']],
  ['everything is lost', 'a=1; settle; a=2', 'a=-', ['durability', 'settled-data']],
  ['overlapping writes land in either order', 'put a=1; a=2; ack a=1', 'a=2', []],
  ['but not in both', 'put a=1; a=2; ack a=1; saw a=1', 'a=2', ['durability']],
  ['a batch in flight is whole', 'put a=1,b=2', 'a=1,b=2', []],
  ['a batch in flight is torn', 'put a=1,b=2', 'a=1,b=-', ['atomicity']],
  ['only the delete of a batch shows', 'b=1; settle; put a=2,b=-', 'a=-,b=-', ['atomicity']],
  ['a later write covers half a batch', 'a=1,b=2; b=3', 'a=1,b=3', []],
  ['a whole batch is lost, and with it its delete', 'b=1; a=2,b=-', 'a=-,b=-', ['durability']],
])('%s', (_, history, answers, violated) => {
  const mismatches = mismatchesIn(modelAfter(history), values(answers));
  expect(mismatches.map(({ invariant }) => invariant)).toEqual(violated);
});

describe('linearizability', () => {
  const write = (began, ended, text) => ({ began, ended, writes: values(text) });
  const read = (began, ended, text) => ({ began, ended, reads: values(text) });
  // prettier-ignore
  test.each([
    ['a read amid a write sees either side', true, [write(0, 5, 'a=1'), read(1, 2, 'a=-'), read(3, 4, 'a=1')]],
    ['but never goes back', false, [write(0, 5, 'a=1'), read(1, 2, 'a=1'), read(3, 4, 'a=-')]],
    ['a read after a write sees it', false, [write(0, 1, 'a=1'), read(2, 3, 'a=-')]],
    ['the earlier of two overlapping writes may win', true, [write(0, 3, 'a=1'), write(1, 2, 'a=2'), read(4, 5, 'a=1')]],
    ['unless it was seen before the other began', false, [write(0, 5, 'a=1'), read(1, 2, 'a=1'), write(3, 4, 'a=2'), read(6, 7, 'a=1')]],
    ['a batch shows at one instant', false, [write(0, 5, 'a=1,b=2'), read(1, 2, 'a=1'), read(3, 4, 'b=-')]],
    ['a write of unknown outcome shows at any time', true, [write(0, 1, 'a=1'), read(2, 3, 'a=9')]],
  ])('%s', (_, expected, history) => {
    expect(isLinearizable(history, EMPTY_MODEL, modelAfter('put a=9'))).toBe(expected);
  });
});
