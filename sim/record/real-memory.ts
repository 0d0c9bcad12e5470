/**
 * Shrinking and the search for a cure live the same lives again and again. To have a real process
 * judge a state takes thousands of times as long as a simulated call, and to play a long transcript
 * takes seconds. So the records of such lives are kept, and stand in for the next equal life.
 */
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { fingerprint } from '../../fs-fault/disk/tree.js';
import type { LifeRecord, State } from './journal.js';
import type { LifePlan } from './plan.js';
import type { Subject } from './subject.js';

/** A verdict holds a disk, and a playback a whole journal, so only the latest are kept. */
const MAX_VERDICTS = 1000;
const MAX_PLAYBACKS = 2;

interface Circumstances {
  readonly subject: Subject;
  readonly seed: number;
  readonly workload: unknown;
  readonly amendments?: unknown;
}

type Live = () => Promise<LifeRecord>;

interface Memory {
  readonly verdicts: Map<string, LifeRecord>;
  /** The latest first. */
  playbacks: { readonly key: string; readonly record: LifeRecord }[];
}

const memories = new WeakMap<Subject, Memory>();

/** With `judgesAnew`, no verdict of a real process is taken from memory. */
export function remembered(
  run: Circumstances,
  start: State,
  plan: LifePlan,
  live: Live,
  judgesAnew = false,
): Promise<LifeRecord> {
  if (!run.subject.native || plan.error) return live();
  const memory = memories.get(run.subject) ?? { verdicts: new Map(), playbacks: [] };
  memories.set(run.subject, memory);
  if (plan.stage === 'work') return playback(memory, run, start, plan, live);
  const onlyJudges = plan.stage === 'recover' || plan.stage === 'inspect';
  // Lives with no fault are repeated on purpose, to see that the subject does the same twice.
  const isAfterFault = start.faults.length > 0 && !start.faults.includes('corruption');
  return onlyJudges && isAfterFault && !judgesAnew
    ? verdict(memory, run, start, plan, live)
    : live();
}

async function verdict(
  { verdicts }: Memory,
  { subject, seed, workload }: Circumstances,
  start: State,
  plan: LifePlan,
  live: Live,
): Promise<LifeRecord> {
  const expected = subject.expectation(start.model);
  const key = keyOf(start, [seed, workload, plan.stage, start.faults, expected]);
  const known = verdicts.get(key);
  if (known) return { ...known, start, plan };

  const record = await live();
  if (record.looks.size === 0) verdicts.set(key, record);
  if (verdicts.size > MAX_VERDICTS) verdicts.delete(verdicts.keys().next().value!);
  return record;
}

async function playback(
  memory: Memory,
  { seed, workload, amendments }: Circumstances,
  start: State,
  plan: LifePlan,
  live: Live,
): Promise<LifeRecord> {
  const { model, step } = start.disk;
  const key = keyOf(start, [seed, workload, amendments ?? [], plan.sequential, model, step]);
  const known = memory.playbacks.find(
    (one) =>
      one.key === key &&
      one.record.plan.transcript === plan.transcript &&
      one.record.start.plan[0]?.transcript === start.plan[0]?.transcript,
  );
  const record = known ? { ...known.record, start, plan } : await live();
  if (record.ending.kind === 'finished') {
    const others = memory.playbacks.filter((one) => one !== known);
    memory.playbacks = [{ key, record }, ...others].slice(0, MAX_PLAYBACKS);
  }
  return record;
}

function keyOf({ disk }: State, circumstances: readonly unknown[]): string {
  return fingerprint(disk.tree) + new Hasher().addText(JSON.stringify(circumstances));
}
