/** The error for a subject that fails when nothing goes wrong: its story, and the likeliest reason. */
import { BrokenSubjectError, InconclusiveError } from '../base/inconclusive.js';
import { addonHint, bypassHint, neverWrote } from '../explore/broken.js';
import { callsOf, type LifeRecord } from '../record/journal.js';
import type { Subject } from '../record/subject.js';
import type { Story } from './story/story.js';
import { storyBody } from './story/text.js';

export function failsWithoutFaults(
  subject: Subject,
  story: Story,
  lives: readonly LifeRecord[],
): InconclusiveError {
  const calls = lives.flatMap(callsOf);
  const reason = `The subject fails with no fault injected.\n\n${storyBody(story)}\n`;
  // A BrokenSubjectError would have another way of restarting tried, and each spin costs seconds.
  if (lives.some(({ spun }) => spun)) return new InconclusiveError(reason, 'Make that loop end.');
  // On the real filesystem, a simulated path gives ENOTDIR and a simulated descriptor EBADF.
  const realError = ['ENOTDIR', 'EBADF'].find(
    (code) => story.found.includes(code) && !calls.some(({ error }) => error === code),
  );
  if (realError) {
    return new BrokenSubjectError(
      `${reason}\nThat ${realError} is a real one: the subject gets round the simulator.`,
      bypassHint(subject) ?? 'Have it reach its files only through node:fs.',
    );
  }
  const opened = lives.every(({ journal }) =>
    journal.every(({ event }) => event.kind !== 'return' || event.failure === undefined),
  );
  const wrote = lives.some(({ end }) => end.disk.step > 0);
  if (opened && !wrote && lives.every(({ ending }) => ending.kind === 'finished')) {
    return neverWrote(subject);
  }
  return new BrokenSubjectError(
    reason,
    addonHint(subject) ??
      subject.cureIfBroken ??
      'Make it work on a healthy disk first: the story shows what goes wrong. If a write is missing, see that it is awaited, and that a store which saves on closing is closed.',
  );
}
