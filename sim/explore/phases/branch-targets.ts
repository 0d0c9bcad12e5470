/** Which calls to ask whether the subject branches on their errors, and in what order. */
import { canGive, FAULT_OF_CODE, type Situation } from '../../../fs-fault/faults/error-table.js';
import { callsOf, type LifeRecord } from '../../record/journal.js';
import type { Explorer } from '../explorer.js';
import { stackOf } from '../likeness.js';

/** The calls that most often have a fallback. They come first. */
const OFTEN_WORKED_ROUND = ['rename', 'link', 'unlink'];

/** One call of a life. */
export interface Target {
  readonly record: LifeRecord;
  /** How many calls of the life come before it. */
  readonly after: number;
  readonly call: Situation;
  /** No other target stands for the call's place in the code, so it is tried beyond the phase's steps. */
  readonly isOwed: boolean;
}

/**
 * First comes one call for each place in the subject's code, then one for each whole stack, then the
 * workload's other calls. A life that followed a recovery adds only code that the workload never ran.
 */
export async function targetsIn(explorer: Explorer, work: LifeRecord): Promise<Target[]> {
  const [places, stacks] = [new Set<string>(), new Set<string>()];
  const [ofPlaces, ofStacks, others]: [Target[], Target[], Target[]] = [[], [], []];
  for (const record of [work, ...unusual(explorer.resumed, work)]) {
    if (!explorer.admitOrLeaveOut({ isOwed: true })) break;
    const { journal } = await explorer.runner.survey(record);
    const events = journal.flatMap(({ event }) => (event.kind === 'call' ? [event] : []));
    for (const [after, { call, trace }] of explorer.random.shuffle([...events.entries()])) {
      // A call that fails of itself, as a look for a missing file does, keeps its own code.
      if (call.error) continue;
      const kind = `${call.name} ${codesOf(call).join()}`;
      const isOwed = isNew(places, `${kind} ${trace?.place}`);
      const isNewStack = isNew(stacks, `${kind} ${stackOf(trace)}`);
      const target = { record, after, call, isOwed };
      if (isOwed) ofPlaces.push(target);
      else if (isNewStack) ofStacks.push(target);
      else if (record === work) others.push(target);
    }
  }
  const rank = ({ call }: Target): number => Number(!OFTEN_WORKED_ROUND.includes(call.name));
  return [...ofPlaces.toSorted((a, b) => rank(a) - rank(b)), ...ofStacks, ...others];
}

export function codesOf(call: Situation): string[] {
  return [...FAULT_OF_CODE.keys()].filter((code) => canGive(call, code));
}

/** The lives in which one kind of call follows another for the first time. That hints at new code. */
function unusual(resumed: readonly LifeRecord[], work: LifeRecord): LifeRecord[] {
  const pairs = new Set<string>();
  const addsPair = (record: LifeRecord): boolean =>
    callsOf(record)
      .map(({ name }, i, calls) => isNew(pairs, `${calls[i - 1]?.name} ${name}`))
      .includes(true);
  addsPair(work);
  // Even with the calls of the workload, a recovery may be other code.
  return resumed.filter((record, i) => addsPair(record) || i === 0);
}

/** Adds `key` to `seen`, and gives whether it was missing. */
export function isNew(seen: Set<string>, key: string): boolean {
  return seen.size < seen.add(key).size;
}
