/**
 * A record never has the same `_rev` twice, or a stale `ifRev` would pass. So a record that goes
 * leaves its last revision behind, and whatever takes its id next carries on from there.
 */
import type { Change, Commit } from '../core/commit.js';
import { holds, Overlay, type View } from '../core/view.js';
import { RETIRED, type GraphRecord } from './records.js';

type Revised = Pick<GraphRecord, '_rev'>;

/** The highest revision that a key has had, or 0. */
export function lastRevision(view: View, key: string): number {
  return ((view.get(key) ?? view.get(RETIRED + key)) as Revised | undefined)?._rev ?? 0;
}

export function putRecord(draft: Overlay, key: string, record: Revised): void {
  if (draft.get(RETIRED + key)) draft.set(RETIRED + key, null);
  draft.set(key, record);
}

export function removeRecord(draft: Overlay, key: string): void {
  if (!draft.get(key)) return;
  draft.set(RETIRED + key, { _rev: lastRevision(draft, key) });
  draft.set(key, null);
}

/** What turns a state into that of a snapshot. A record keeps its saved revision if that is a new one here. */
export function changesToRestore(view: View, snapshot: Commit): Change[] {
  const draft = new Overlay(view);
  const saved = new Map(snapshot.changes as [string, Revised][]);
  for (const key of view.keys()) {
    if (!key.startsWith(RETIRED) && !saved.has(key)) removeRecord(draft, key);
  }
  for (const [key, value] of saved) {
    const last = lastRevision(draft, key);
    if (value._rev > last) putRecord(draft, key, value);
    else if (!key.startsWith(RETIRED) && !holds(view, [key, { ...value, _rev: last }])) {
      putRecord(draft, key, { ...value, _rev: last + 1 });
    }
  }
  return draft.changes();
}
