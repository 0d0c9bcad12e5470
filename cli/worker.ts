/** What a worker process does: it loads a subject, and makes the runs that it is sent. */
import { withHooks } from '../sim/ambient/hooks.js';
import type { Explored } from '../sim/explore.js';
import type { Origin } from '../sim/failure-file.js';
import { InconclusiveError } from '../sim/inconclusive.js';
import { runTask, type Task } from '../sim/runs.js';
import type { Subject } from '../sim/subject.js';
import { loadSubject } from './subjects.js';

export interface Order {
  readonly origin: Origin;
  /** Without one, the subject is only loaded. */
  readonly task?: Task;
  readonly timeLeftMs?: number;
}

/** An error loses its class on the way, so it goes as data. */
export type Reply =
  | { readonly explored?: Explored }
  | { readonly kind: string; readonly reason: string; readonly cure: string };

const subjects = new Map<string, Subject>();

// Ctrl-C reaches every process of the terminal, and the main one decides what happens.
process.on('SIGINT', () => {});
// To exit, and not to be killed, is what removes the scratch directories.
for (const event of ['disconnect', 'SIGTERM']) process.on(event, () => process.exit());

export default async function serve({
  origin,
  task,
  timeLeftMs = Infinity,
}: Order): Promise<Reply> {
  const endMs = performance.now() + timeLeftMs;
  try {
    const key = JSON.stringify(origin);
    if (!subjects.has(key)) {
      subjects.set(key, await loadSubject(origin));
      // For good: a watchdog is too slow to start for each run.
      if (!subjects.get(key)!.hermetic) void withHooks(() => new Promise(() => {}));
    }
    return {
      explored: task && (await runTask(subjects.get(key)!, task, () => performance.now() >= endMs)),
    };
  } catch (error) {
    if (!(error instanceof InconclusiveError)) throw error;
    return { kind: error.constructor.name, reason: error.reason, cure: error.cure };
  }
}
