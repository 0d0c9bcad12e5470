/** Why a subject cannot be judged, in the cases where a green verdict would have tested nothing. */
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { BrokenSubjectError, InconclusiveError } from '../base/inconclusive.js';
import { areGlobalsHeldForGood } from '../process/ambient/hooks.js';
import { LOAD_FIRST } from '../process/load-first.js';
import type { Subject } from '../record/subject.js';

const CAPTURED_EARLY = `It may have taken hold of node:fs before powercut was loaded. ${LOAD_FIRST}`;

export function neverWrote(subject: Subject): BrokenSubjectError {
  const cure =
    'Have it keep its files under the `dir` that it is given, and make sure that a write reaches them.';
  return new BrokenSubjectError(
    'The subject never writes to the simulated disk, so there is nothing to crash.',
    [cure, bypassHint(subject)].filter(Boolean).join(' '),
  );
}

/** How a subject may get round the simulator, as far as that has not been ruled out already. */
export function bypassHint(subject: Subject): string | undefined {
  return (
    addonHint(subject) ?? (subject.native || areGlobalsHeldForGood() ? undefined : CAPTURED_EARLY)
  );
}

export function neverRead(): InconclusiveError {
  return new InconclusiveError(
    'Nothing looks at the simulated disk after a crash, so no state was really judged.',
    'Read the files under the `dir` that is given, and keep nothing in memory between calls.',
  );
}

export function addonHint({ native }: Subject): string | undefined {
  if (native) return undefined;
  const loaded = Object.keys(createRequire(import.meta.url).cache);
  const addons = loaded.filter((file) => file.endsWith('.node')).map((file) => basename(file));
  if (addons.length === 0) return undefined;
  return `A native addon is loaded (${addons.join(', ')}). Its file calls do not pass through node:fs, so if the store relies on it, add \`native: true\` to the adapter.`;
}
