// Default checks of adapter files, for the tables of docs/verdicts.md.
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { inRoot } from '../scenarios/planted/checkout.js';
import type { Column, Results } from '../sim/results/results.js';
import { newDirectory } from './measure.js';

/** The results of one check of the library with this name. */
export type Check = Results & { readonly name: string; readonly seconds: number };

interface Plan {
  /** The adapter files, by the name of their library. */
  readonly adapters: ReadonlyMap<string, string>;
  readonly seeds: number;
  readonly flags?: readonly string[];
  /** What to print beside a check as it ends. */
  remarks?(check: Check): string[];
}

/** Each check has one core, as on the smallest machine, so a figure does not depend on how many there are. */
export async function checkEach({ adapters, seeds, flags = [], remarks }: Plan): Promise<Check[]> {
  const done: Check[] = [];
  const due = Array.from({ length: seeds }, (_, i) => String(i + 1)).flatMap((seed) =>
    [...adapters].map(([name, file]) => ({ name, args: [file, '--seed', seed, ...flags] })),
  );
  async function work(): Promise<void> {
    for (let next; (next = due.shift());) {
      const one = await check(next.name, next.args);
      done.push(one);
      console.error(one.name, one.seed, `${one.seconds.toFixed(1)} s`, ...(remarks?.(one) ?? []));
    }
  }
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  return done;
}

function check(name: string, args: readonly string[]): Promise<Check> {
  const words = ['check', ...args, '--workers', '1', '--json', '--out', newDirectory()];
  const startMs = performance.now();
  return new Promise((resolve) => {
    execFile(process.execPath, [inRoot('dist/cli/main.js'), ...words], (_, stdout) =>
      resolve({ name, ...JSON.parse(stdout), seconds: (performance.now() - startMs) / 1000 }),
    );
  });
}

export const violated = ({ invariants }: Results, column: string): string[] =>
  invariants.filter(({ byFault }) => byFault[column as Column]?.violations).map(({ id }) => id);

/** What any of the checks found violated in one column. */
export function cell(checks: readonly Check[], column: Column): string {
  const ids = [...new Set(checks.flatMap((results) => violated(results, column)))].toSorted();
  const reached = checks.some(({ invariants }) =>
    invariants.some(({ byFault }) => byFault[column]),
  );
  return ids.join(', ') || (reached ? '**holds**' : 'not reached');
}

export function withVersion(name: string): string {
  return `${name} ${JSON.parse(readFileSync(inRoot('package.json'), 'utf8')).devDependencies[name]}`;
}

/** Writes an adapter file. `expression` makes the adapter from `given`, the exports of a module under `scenarios/`. */
export function adapterFile(module: string, expression: string): string {
  const file = join(newDirectory(), 'adapter.mjs');
  const path = JSON.stringify(inRoot(`scenarios/${module}`));
  writeFileSync(file, `import * as given from ${path};\nexport default ${expression};\n`);
  return file;
}
