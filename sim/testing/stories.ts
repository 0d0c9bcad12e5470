/** What the tests of stories share. */
import fs from 'node:fs';
import { crashTest, type CrashTestOptions } from '../campaign/crash-test.js';
import { ViolationError } from '../campaign/violation-error.js';
import type { Story } from '../explain/story/story.js';

/** Runs a `crashTest` that must fail. */
export async function failureOf(options: CrashTestOptions): Promise<ViolationError> {
  const outcome = await crashTest(options).catch((error: unknown) => error);
  if (outcome instanceof ViolationError) return outcome;
  throw outcome instanceof Error ? outcome : new Error('Nothing was violated.');
}

export async function storiesOf(options: CrashTestOptions): Promise<Story[]> {
  return (await failureOf(options)).violations.map(({ story }) => story);
}

export function read(path: string): string | undefined {
  return fs.existsSync(path) ? fs.readFileSync(path, 'utf8') : undefined;
}

export function sync(path: string): void {
  const fd = fs.openSync(path, 'r');
  fs.fsyncSync(fd);
  fs.closeSync(fd);
}

/** The text of the line that a `file:line` names. */
export function lineAt(site: string): string {
  const [, file = '', line] = /^(.*):(\d+)$/.exec(site) ?? [];
  return fs.readFileSync(file, 'utf8').split('\n')[Number(line) - 1] ?? '';
}
