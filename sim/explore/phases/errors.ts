/** `disk-full` and `io-error`: a life is lived again, with an error in one of its calls. */
import { type ErrorPlan, errorPlans } from '../../../fs-fault/faults/call-errors.js';
import type { ErrorFault } from '../../../fs-fault/faults/error-table.js';
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import type { Random } from '../../base/random.js';
import { callsOf, type LifeRecord } from '../../record/journal.js';
import type { LifePlan } from '../../record/plan.js';
import type { Explorer, Phase } from '../explorer.js';
import { FEW, likenessOf, type Stretch } from '../likeness.js';
import { Pool } from '../pool.js';

export const ERROR_FAULTS: readonly ErrorFault[] = ['disk-full', 'io-error'];

/** Strikes each call of the workload in each way, as far as the budget goes. */
export function errorSweep(fault: ErrorFault): Phase {
  return sweepOf(fault, (work, random) => errorsIn(work, [fault], random));
}

/** Strikes only the calls of one stretch that change the disk, and each in the plainest way first. */
export function errorSweepOf(fault: ErrorFault, { start, end }: Stretch, weight: number): Phase {
  const sweep = sweepOf(fault, (work, random) => {
    const errors = new Pool<ErrorPlan>(random);
    const { acts } = likenessOf(work);
    const calls = work.journal.flatMap(({ event }, i) =>
      event.kind === 'call' ? [{ i, call: event.call }] : [],
    );
    const plans = random
      .shuffle(
        [...calls.entries()].filter(
          ([, { i, call }]) => i >= start && i < end && call.after !== call.before,
        ),
      )
      .flatMap(([after, { i, call }]) =>
        errorPlans(fault, after, call).map((plan, way) => ({ plan, way, act: acts[i] })),
      );
    for (const { plan, way, act } of plans.toSorted((a, b) => a.way - b.way))
      errors.add(`${act} ${way}`, plan);
    return errors;
  });
  return { ...sweep, weight };
}

function sweepOf(
  fault: ErrorFault,
  choose: (work: LifeRecord, random: Random) => Pool<ErrorPlan>,
): Phase {
  return {
    name: fault,
    appliesTo: (faults) => faults.includes(fault),

    async explore(explorer, work) {
      const errors = choose(work, explorer.random);
      while (!errors.isEmpty && explorer.admitOrLeaveOut({ fault })) {
        const plan: LifePlan = { stage: 'work', error: errors.take() };
        await explorer.judgeDisturbed(await explorer.runner.live(work.start, plan));
      }
    },
  };
}

/** Lives a life again, with one error that is picked at random. */
export async function strikeOnce(explorer: Explorer, record: LifeRecord): Promise<void> {
  const faults = ERROR_FAULTS.filter((fault) => explorer.isWorthAdding(fault, record.end.faults));
  if (faults.length === 0) return;
  const errors = errorsIn(record, faults, explorer.random);
  if (errors.isEmpty) return;
  explorer.markNotExhaustive();
  const plan = { ...record.plan, error: errors.take() };
  await explorer.judgeDisturbed(await explorer.runner.live(record.start, plan));
}

/** Each kind of call takes its turn, so a rare fsync is struck even where a budget ends the sweep. */
function errorsIn(
  record: LifeRecord,
  faults: readonly ErrorFault[],
  random: Random,
): Pool<ErrorPlan> {
  const errors = new Pool<ErrorPlan>(random);
  const afterWrite = callsAfterWrite(record);
  const calls = random.shuffle([...callsOf(record).entries()]);
  const acts = calls.length > FEW ? actsOfCalls(record) : [];
  // A full disk does most harm inside a write, and a large subject's budget covers few calls.
  const rank = ({ name }: Call): number => Number(name !== 'write');
  if (!faults.includes('io-error')) calls.sort(([, a], [, b]) => rank(a) - rank(b));
  for (const [after, call] of calls) {
    for (const error of faults.flatMap((fault) => errorPlans(fault, after, call))) {
      const { fault, short, failures, landsAfter, code } = error;
      // A disk that stays full leaves one file half written, and it matters which.
      const file =
        fault === 'disk-full' && failures === 'all' && call.name === 'write' ? call.path : '';
      const kind = [call.name, acts[after] ?? file, fault, short, failures, landsAfter, code];
      errors.add(kind.join(), error);
      const isLateNews = fault === 'disk-full' && call.name === 'close' && afterWrite.has(call);
      if (isLateNews && failures === 1)
        errors.add(`${call.name} drops`, { ...error, dropsWrite: true });
    }
  }
  return errors;
}

function actsOfCalls(record: LifeRecord): number[] {
  return likenessOf(record).acts.filter((_, i) => record.journal[i]?.event.kind === 'call');
}

/**
 * The calls on a file that come right after a write to it, with nothing acknowledged in between.
 * Only such a write is dropped, so that a subject which passes the error on has promised nothing false.
 */
function callsAfterWrite({ journal }: LifeRecord): Set<Call> {
  const calls = new Set<Call>();
  let write: Call | undefined;
  for (const { event } of journal) {
    if (event.kind === 'return' || event.kind === 'announce') write = undefined;
    if (event.kind !== 'call') continue;
    const { call } = event;
    if (write?.after === call.before && write.ino === call.ino) calls.add(call);
    if (call.name === 'write') write = call;
  }
  return calls;
}
