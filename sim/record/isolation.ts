/**
 * A real restart forgets everything but the disk. A simulated one shares its thread with the
 * life before, so the subject's modules could remember. There are three ways to restart:
 *
 * - `reload`: the same directory, and the subject's modules evaluated anew. This is faithful, but
 *   slow for a large library, and only an adapter file can be loaded again.
 * - `rename`: the same modules, and a new name for the directory, so that whatever they keep by
 *   path is out of reach.
 * - `plain`: the same modules and directory, for a store that insists on its path.
 *
 * A way is trusted only as long as repeats agree with it. When one fails, the next is tried.
 */
import {
  BrokenSubjectError,
  DivergenceError,
  type InconclusiveError,
} from '../base/inconclusive.js';
import { EscapeError } from '../process/watch.js';
import type { Subject } from './subject.js';

export type Restart = 'reload' | 'rename' | 'plain';

export interface Isolation {
  readonly restart: Restart;
  /** How the subject is restarted to repeat a life, and to confirm a violation. */
  readonly witness: Restart;
  /**
   * Whether a repeat must write the same bytes under the same names. Where modules live on, a
   * counter in a temporary name is not wrong, so only the calls and answers must match.
   */
  readonly exact: boolean;
}

function isolationsFor(subject: Subject): Isolation[] {
  if (subject.hermetic) return [{ restart: 'plain', witness: 'plain', exact: true }];
  const shared: Isolation[] = [
    { restart: 'rename', witness: 'rename', exact: false },
    { restart: 'plain', witness: 'plain', exact: false },
  ];
  if (!subject.reloadable) return shared;
  const reloaded: Isolation = { restart: 'reload', witness: 'reload', exact: true };
  // What a life with no reload added to the globals would stay there, for several processes to share.
  if ((subject.processes ?? 1) > 1) return [reloaded, ...shared];
  return [{ ...reloaded, restart: 'rename' }, reloaded, ...shared];
}

/** Work that escapes through a module's own loop or queue stays inside once modules are reloaded, so that is tried next. */
export function underIsolation(
  { restart, witness }: Isolation,
  error: InconclusiveError,
): InconclusiveError {
  const reloadMayHelp =
    error instanceof EscapeError && restart !== 'reload' && witness === 'reload';
  return reloadMayHelp ? new DivergenceError(error.reason, error.cure) : error;
}

/** Gives the result under the first isolation that suits the subject. */
export async function withIsolation<T>(
  subject: Subject,
  attempt: (isolation: Isolation) => Promise<T>,
): Promise<T> {
  let telling: unknown;
  for (const isolation of isolationsFor(subject)) {
    try {
      return await attempt(isolation);
    } catch (error) {
      const isFaithful = isolation.restart === 'reload';
      const mayBeOurs =
        error instanceof BrokenSubjectError || (error instanceof DivergenceError && !isFaithful);
      if (!mayBeOurs) throw error;
      if (isFaithful || telling === undefined) telling = error;
    }
  }
  throw telling;
}
