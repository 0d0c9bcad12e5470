/** Words for things in a story. */
import assert from 'node:assert';
import { inspect, types } from 'node:util';
import type { Call } from '../../fs-fault/kernel/recorder.js';
import { withoutMount } from './mount.js';

const MAX_ERROR_LENGTH = 400;

/** A test runner's sandbox has an `Error` class of its own. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

export function describeError(error: unknown): string {
  const { cause } = Object(error) as Partial<Error>;
  const text = isError(cause) ? `${wordsOf(error)}, caused by ${wordsOf(cause)}` : wordsOf(error);
  const line = withoutMount(text)
    .trim()
    .replaceAll(/\s*\n\s*/g, ' ');
  return abridge(line, MAX_ERROR_LENGTH);
}

/** Cuts a long text between two words. Only a word that fills half of `length` by itself is cut. */
export function abridge(text: string, length: number): string {
  if (text.length <= length) return text;
  const space = text.lastIndexOf(' ', length);
  return space > length / 2 ? `${text.slice(0, space)} …` : `${text.slice(0, length)}…`;
}

function wordsOf(error: unknown): string {
  const { name, message } = Object(error) as Partial<Error>;
  return typeof message === 'string' ? `${name ?? 'Error'}: ${message}` : inspect(error);
}

/** Gives a path relative to the subject's directory. A name as long as a hash is cut short. */
export function describePath(path: string): string {
  return path.replace(/^\/+/, '').replaceAll(/([^/]{12})[^/]{16,}([^/]{6})/g, '$1…$2') || '.';
}

export function describeCall(call: Call): string {
  const { name, path, to, length, offset, before, after } = call;
  const target = describePath(path);
  if (to !== undefined) return `${name} ${target} → ${describePath(to)}`;
  if (name === 'write') return `write ${target}, ${count(sizeIn(length), 'byte')} at ${offset}`;
  if (name === 'ftruncate') return `truncate ${target} to ${count(sizeIn(offset), 'byte')}`;
  if (call.range)
    return `${name} ${target}, only ${count(call.range.end - call.range.start, 'byte')} at ${call.range.start}`;
  if (name !== 'open') return `${name} ${target}`;
  if (call.growth > 0) return `create ${target}`;
  return after.step > before.step ? `open and truncate ${target}` : `open ${target}`;
}

function sizeIn(field: number | undefined): number {
  assert(field !== undefined, 'The recorder notes the size of each write and truncation.');
  return field;
}

export function count(amount: number, noun: string): string {
  return `${grouped(amount)} ${noun}${amount === 1 ? '' : 's'}`;
}

/** Puts commas in a whole number. `Intl` is too slow, since every read of a store is put into words. */
export function grouped(amount: number): string {
  if (amount < 1000) return String(amount);
  return `${grouped(Math.floor(amount / 1000))},${String(amount % 1000).padStart(3, '0')}`;
}

/** Spells out whatever could steer a terminal or reorder a line, so that text stays text. */
export function printable(text: string): string {
  return text.replaceAll(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\uFFFE\uFFFF]/gu, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
