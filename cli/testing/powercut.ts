/** Runs the built command line, as a user would. */
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const inRoot = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const MAIN = inRoot('dist/cli/main.js');

const made = [];
afterAll(() => made.forEach((dir) => rmSync(dir, { recursive: true })));

/** A project that has powercut installed, and these files in it. */
export function scratchDir(files = {}) {
  const dir = mkdtempSync(join(tmpdir(), 'powercut-test-'));
  made.push(dir);
  mkdirSync(join(dir, 'node_modules'));
  symlinkSync(inRoot('.'), join(dir, 'node_modules/powercut'), 'junction');
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), text);
  }
  return dir;
}

export function powercut(words, cwd = scratchDir(), env = {}) {
  const args = typeof words === 'string' ? words.split(' ') : [...words];
  // The tests already have every core busy.
  if (['run', 'check'].includes(args[0]) && !args.includes('--workers'))
    args.push('--workers', '1');
  return new Promise((resolve) => {
    execFile(
      process.execPath,
      [MAIN, ...args],
      { cwd, env: { ...process.env, ...env }, maxBuffer: Infinity },
      (error, stdout, stderr) => {
        const json = args.includes('--json') && stdout ? JSON.parse(stdout) : undefined;
        resolve({ code: error?.code ?? error?.signal ?? 0, stdout, stderr, json });
      },
    );
  });
}
