/**
 * Shrinking and the search for a cure meet the same states again and again, and to have a real
 * process judge one takes thousands of times as long as a simulated call. So the record of such a
 * life is kept, and stands in for the next life that starts from an equal state.
 */
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { fingerprint } from '../../fs-fault/disk/tree.js';
import type { LifeRecord, State } from './journal.js';
import type { LifePlan } from './plan.js';
import type { Subject } from './subject.js';

/** Each record holds a disk, so only the latest are kept. */
const MAX_RECORDS = 1000;

const memories = new WeakMap<Subject, Map<string, LifeRecord>>();

export async function remembered(
  { subject, seed, workload }: { subject: Subject; seed: number; workload: unknown },
  start: State,
  plan: LifePlan,
  live: () => Promise<LifeRecord>,
): Promise<LifeRecord> {
  const onlyJudges = plan.stage === 'recover' || plan.stage === 'inspect';
  // Lives with no fault are repeated on purpose, to see that the subject does the same twice.
  const isAfterFault = start.faults.length > 0 && !start.faults.includes('corruption');
  if (!subject.native || !onlyJudges || plan.error || !isAfterFault) return live();

  const records = memories.get(subject) ?? new Map<string, LifeRecord>();
  memories.set(subject, records);
  const circumstances = [
    seed,
    workload,
    plan.stage,
    start.faults,
    subject.expectation(start.model),
  ];
  const key = fingerprint(start.disk.tree) + new Hasher().addText(JSON.stringify(circumstances));
  const known = records.get(key);
  if (known) return { ...known, start, plan };

  const record = await live();
  if (record.looks.size === 0) records.set(key, record);
  if (records.size > MAX_RECORDS) records.delete(records.keys().next().value!);
  return record;
}
