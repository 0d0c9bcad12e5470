/**
 * The crash points at which a subject's next start changes course. A subject that looks for a name,
 * finds none, and makes it only after much other work, takes that name for a sign that the work is
 * done. A crash just after the name appears shows whether the sign came too early.
 */
import type { LifeRecord } from '../record/journal.js';

/** With fewer changes of the disk in between, the look was only part of making the name. */
const LEAST_CHANGES = 8;
const MOST = 4;

/** The longest wait comes first. */
export function turningPoints({ journal }: LifeRecord): number[] {
  const missedAt = new Map<string, number>();
  const found: { point: number; changes: number }[] = [];
  let changes = 0;
  for (const [i, { event }] of journal.entries()) {
    if (event.kind !== 'call') continue;
    const { call } = event;
    if (call.error === 'ENOENT' && !missedAt.has(call.path)) missedAt.set(call.path, changes);
    if (call.after === call.before) continue;
    const name = call.to ?? call.path;
    found.push({ point: i + 1, changes: changes - (missedAt.get(name) ?? changes) });
    missedAt.delete(name);
    changes++;
  }
  return found
    .filter((one) => one.changes >= LEAST_CHANGES)
    .toSorted((a, b) => b.changes - a.changes)
    .slice(0, MOST)
    .map(({ point }) => point);
}
