/** What a worker process does: it loads a subject, and makes the runs that it is sent. */
import { withHooks } from '../sim/process/ambient/hooks.js';
import type { Explored } from '../sim/explore/explore.js';
import { InconclusiveError } from '../sim/base/inconclusive.js';
import { makeRun, type RunSpec, type TimeLeft } from '../sim/campaign/runs.js';
import type { Subject } from '../sim/record/subject.js';
import type { Tally } from '../sim/explore/tally.js';
import { type LoadableOrigin, loadSubject } from './subjects.js';

export interface Work {
  readonly origin: LoadableOrigin;
  /** Without a run, the subject is only loaded. */
  readonly run?: { readonly id: number; readonly spec: RunSpec; readonly timeLeft: TimeLeft };
}

/** Says that another run has found a violation. It can overtake the order that it hurries, so it carries that order's id. */
export interface Hurry {
  readonly hurry: number;
}

/** An error loses its class on the way, so it goes as data. */
export type Reply =
  | { readonly explored?: Explored; readonly unreached?: string[] | undefined }
  | { readonly kind: string; readonly reason: string; readonly cure: string };

const subjects = new Map<string, Subject>();
let hurried: number | undefined;

process.on('message', ({ hurry }: Partial<Hurry>) => (hurried = hurry ?? hurried));
// Ctrl-C reaches every process of the terminal, and the main one decides what happens.
process.on('SIGINT', () => {});
// To exit, and not to be killed, is what removes the scratch directories.
for (const event of ['disconnect', 'SIGTERM']) process.on(event, () => process.exit());

export default async function serve({ origin, run }: Work): Promise<Reply> {
  const startMs = performance.now();
  try {
    const key = JSON.stringify(origin);
    if (!subjects.has(key)) {
      subjects.set(key, await loadSubject(origin));
      // The hooks stay on for the worker's whole life: their watchdog is too slow to start for each run.
      if (!subjects.get(key)!.hermetic) void withHooks(() => new Promise(() => {}));
    }
    if (!run) return {};
    const shouldStop = ({ hasViolations }: Tally): boolean =>
      performance.now() - startMs >=
      run.timeLeft[hasViolations || hurried === run.id ? 'foundMs' : 'exploreMs'];
    const stopping = { shouldStop, mustTry: (): boolean => false, sliceMs: run.timeLeft.sliceMs };
    const subject = subjects.get(key)!;
    const explore = (): Promise<Explored> => makeRun(subject, run.spec, stopping);
    return { explored: await (subject.hermetic ? explore() : withHooks(explore)) };
  } catch (error) {
    if (!(error instanceof InconclusiveError)) throw error;
    return { kind: error.constructor.name, reason: error.reason, cure: error.cure };
  }
}
