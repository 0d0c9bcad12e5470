/** Why a subject cannot be judged, in the cases where a green verdict would have tested nothing. */
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { BrokenSubjectError, InconclusiveError } from './inconclusive.js';
import { callsOf, type Recording } from './journal.js';
import type { Story } from './story/story.js';
import { storyBody } from './story/text.js';

const CAPTURED_EARLY =
  'If it captured node:fs before powercut was loaded, load `powercut/register` first: ' +
  "with `node --import powercut/register`, or in vitest's `setupFiles`.";

export function neverWrote(): BrokenSubjectError {
  return new BrokenSubjectError(
    'The subject never writes to the simulated disk, so there is nothing to crash.',
    `Have it keep its files under the \`dir\` that it is given, and make sure that a write reaches them. ${addonHint() ?? CAPTURED_EARLY}`,
  );
}

export function neverRead(): InconclusiveError {
  return new InconclusiveError(
    'Nothing looks at the simulated disk after a crash, so no state was really judged.',
    'Read the files under the `dir` that is given, and keep nothing in memory between calls.',
  );
}

export function failsWithoutFaults(story: Story, lives: readonly Recording[]): InconclusiveError {
  const calls = lives.flatMap(callsOf);
  const reason = `The subject fails with no fault injected.\n\n${storyBody(story)}\n`;
  // Another way to restart is not tried: each try would cost seconds.
  if (lives.some(({ spun }) => spun)) return new InconclusiveError(reason, 'Make that loop end.');
  // On the real filesystem, a simulated path gives ENOTDIR and a simulated descriptor EBADF.
  const realError = ['ENOTDIR', 'EBADF'].find(
    (code) => story.found.includes(code) && !calls.some(({ error }) => error === code),
  );
  if (realError) {
    return new BrokenSubjectError(
      `${reason}\nThat ${realError} is a real one: the subject gets round the simulator.`,
      addonHint() ?? CAPTURED_EARLY,
    );
  }
  const opened = lives.every(({ journal }) =>
    journal.every(({ event }) => event.kind !== 'return' || event.failure === undefined),
  );
  const wrote = lives.some(({ end }) => end.disk.step > 0);
  if (opened && !wrote && lives.every(({ ending }) => ending.kind === 'finished')) {
    return neverWrote();
  }
  return new BrokenSubjectError(
    reason,
    addonHint() ??
      'Make it work on a healthy disk first: the story shows what goes wrong. If a write is missing, see that it is awaited, and that a store which saves on closing is closed.',
  );
}

function addonHint(): string | undefined {
  const loaded = Object.keys(createRequire(import.meta.url).cache);
  const addons = loaded.filter((file) => file.endsWith('.node')).map((file) => basename(file));
  if (addons.length === 0) return undefined;
  return `A native addon is loaded (${addons.join(', ')}). Its file calls do not pass through node:fs, so if the store relies on it, add \`native: true\` to the adapter.`;
}
