/** Picks the part of a failed command's output that says what went wrong. */
import { stripVTControlCharacters } from 'node:util';
import { abridge } from '../base/describe.js';

const MAX_LINES = 3;
const MAX_LENGTH = 400;

/** The line at which a runtime names an error that nobody caught. A stack may lie on either side of it. */
const HEADLINE = /^(?:[\w.$]*(?:Error|Exception)\b|panic: |thread '.*panicked at )/;
const STACK = /^\s+at \S|^goroutine \d|^stack backtrace:|^note: run with /;

/** The error that a runtime names, or else the last lines. */
export function gistOf(output: string): string {
  const lines = stripVTControlCharacters(output)
    .split('\n')
    .filter((line) => line.trim());
  const headline = lines.findLastIndex((line) => HEADLINE.test(line));
  const rest = headline < 0 ? lines.slice(-MAX_LINES) : lines.slice(headline, headline + MAX_LINES);
  const stack = headline < 0 ? -1 : rest.findIndex((line) => STACK.test(line));
  const told = rest
    .slice(0, stack < 0 ? undefined : stack)
    .map((line) => line.trim().replaceAll(/\s+/g, ' '));
  return abridge(told.join(' / '), MAX_LENGTH);
}
