import { expect, test } from 'vitest';
import { get, put, tinyCase } from '../testing/tiny-subject.js';
import { follow } from './simulation.js';

const FLIP = { kind: 'flip', path: 'f', offset: 5, bit: 0 };
const CUT = { kind: 'cut', path: 'f', size: 5 };
const IN_OBJECT = { ...FLIP, path: '.objects/key' };

const reading = (at, length) => async (life) =>
  (await life.fs.open(`${life.dir}/f`, 'read')).read(at, length);
const stat = (life) => life.fs.stat(`${life.dir}/f`);
const rewriting = async (life) => (await put(life, 'f', 'other text'), get(life, 'f'));

/** Whether the check at the end of each life mattered, for the lives that follow the damage. */
async function mattered(corruption, ...lives) {
  const left = [...lives];
  const run = tinyCase(async (life) => {
    if (life.stage !== 'work') return (await left.shift()(life), life.check('anything'));
    for (const name of ['f', 'g']) await put(life, name, '0123456789');
    for (const key of ['key', 'other']) await life.objects.put(key, Buffer.from('0123456789'));
  });
  const plan = [
    { stage: 'work', stop: { corruption } },
    ...lives.map(() => ({ stage: 'inspect', stop: {} })),
  ];
  return (await follow(run, plan)).flatMap(({ checks }) => checks.map((check) => check.mattered));
}

test.each([
  ['reads the flipped byte', FLIP, reading(5, 1), true],
  ['reads up to the flipped byte', FLIP, reading(0, 5), false],
  ['reads another file', FLIP, (life) => get(life, 'g'), false],
  ['asks the size of a file with a flip', FLIP, stat, false],
  ['writes over the flip, then reads', FLIP, rewriting, false],
  ['reads up to a cut', CUT, reading(0, 5), false],
  ['reads past a cut', CUT, reading(0, 6), true],
  ['asks the size of a cut file', CUT, stat, true],
  ['writes a cut file anew, then reads', CUT, rewriting, false],
  ['gets the damaged object', IN_OBJECT, (life) => life.objects.get('key'), true],
  ['gets another object', IN_OBJECT, (life) => life.objects.get('other'), false],
  ['reports the damage with no read in its journal', FLIP, (life) => life.noteDamageMet(), true],
])('a check in a life that %s', async (_, corruption, live, expected) => {
  expect(await mattered(corruption, live)).toEqual([expected]);
});

test('damage stays unseen over a restart, and once it is seen it stays so', async () => {
  const idle = async () => {};
  expect(await mattered(FLIP, idle, idle, reading(0, 9), idle)).toEqual([false, false, true, true]);
});
