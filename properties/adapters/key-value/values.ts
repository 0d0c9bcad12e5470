/** The values that workloads write. Each begins with its name, and differs from the rest throughout. */
import { inspect } from 'node:util';
import { count, describeError, isError } from '../../../sim/base/describe.js';
import { Random } from '../../../sim/base/random.js';

const LETTER_A = 97;
const SHOWN_LENGTH = 24;
const ONE_LINE = {
  depth: 0,
  maxStringLength: SHOWN_LENGTH,
  maxArrayLength: 4,
  breakLength: Infinity,
};

const values = new Map<string, string>();

/** The value of the `serial`th write. The letters are random, so that it does not compress away. */
export function valueOf(serial: number, bytes: number): string {
  let value = values.get(`${serial} ${bytes}`);
  if (value === undefined) {
    const random = new Random(serial, 'value');
    const name = `v${serial}-`;
    const text = Buffer.allocUnsafe(bytes);
    for (let i = text.write(name); i < bytes; i++) text[i] = LETTER_A + random.below(26);
    value = text.toString('latin1');
    values.set(`${serial} ${bytes}`, value);
  }
  return value;
}

/** The name of a value from {@link valueOf}. `undefined` is a key that is not there. */
export function nameOf(value: unknown): string {
  if (typeof value !== 'string') return 'nothing';
  return `${value.slice(0, value.indexOf('-'))} (${count(value.length, 'byte')})`;
}

/** Describes an answer, given the values that were written under its key. */
export function describeAnswer(answer: unknown, written: readonly unknown[]): string {
  if (answer === undefined || written.includes(answer)) return nameOf(answer);
  if (isError(answer)) return `an error, returned as a value: ${describeError(answer)}`;
  if (typeof answer !== 'string') return inspect(answer, ONE_LINE);
  if (answer === '') return 'an empty string';
  const like = written.find(
    (value) => typeof value === 'string' && value.slice(0, 4) === answer.slice(0, 4),
  );
  if (typeof like !== 'string') {
    const start = answer.length > SHOWN_LENGTH ? `${answer.slice(0, SHOWN_LENGTH)}…` : answer;
    return `${JSON.stringify(start)} (${count(answer.length, 'character')}), which was never written there`;
  }
  if (like.startsWith(answer)) return `only the first ${answer.length} of ${nameOf(like)}`;
  const from = [...answer].findIndex((character, i) => character !== like[i]);
  return `${nameOf(like)}, garbled from byte ${from}`;
}
