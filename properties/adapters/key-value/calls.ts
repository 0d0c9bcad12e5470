/** Reads and writes on an open store, which keep the journal and the model up to date. */
import type { BatchWrite, KeyValueStore, Snapshot } from '../adapter.js';
import type { Session } from '../../model/session.js';
import { describe } from './judge-values.js';
import { acknowledge, begin, type Model, type Values } from './model.js';
import { nameOf, valueOf } from './values.js';
import type { Step } from './workload.js';

type WriteStep = Extract<Step, { op: 'put' | 'delete' | 'batch' }>;

/** Gives what was written, or `undefined` if the store threw. */
export async function write(
  session: Session<Model>,
  store: KeyValueStore,
  step: WriteStep,
): Promise<Values | undefined> {
  const wanted: { key: string; bytes?: number | undefined }[] =
    step.op === 'batch' ? step.writes : [step];
  const writes = wanted.map(({ key, bytes }, i): BatchWrite =>
    bytes
      ? { type: 'put', key, value: valueOf(session.model.serial + i + 1, bytes) }
      : { type: 'delete', key },
  );
  const values = new Map(
    writes.map((one) => [one.key, one.type === 'put' ? one.value : undefined]),
  );
  const parts = writes.map((one) =>
    one.type === 'put' ? `put ${one.key} = ${nameOf(one.value)}` : `delete ${one.key}`,
  );
  const text = step.op === 'batch' ? `batch [${parts.join(', ')}]` : parts[0]!;

  const [only] = writes as [BatchWrite];
  const call = (): unknown => {
    if (step.op === 'batch') return store.batch!(writes);
    return only.type === 'put' ? store.put(only.key, only.value) : store.delete!(only.key);
  };
  const begun = begin(session.model, values);
  const { error } = await session.attempt(text, call, {
    begun: () => begun,
    acknowledged: (model) => acknowledge(model, begun.serial, values.keys()),
  });
  if (error) return void session.blameWrite(text, error);
  return values;
}

/** Reads keys from a store or a snapshot. Those for which it throws are left out. */
export async function read(
  session: Session<Model>,
  source: Snapshot,
  keys: readonly string[],
  invariant = 'recovery',
): Promise<Values> {
  const answers = new Map<string, unknown>();
  for (const key of keys) {
    try {
      answers.set(key, (await source.get(key)) ?? undefined);
    } catch (error) {
      session.blame(invariant, `get ${key}`, error);
    }
  }
  session.life.observe(`the store gives ${describeAll(session.model, answers)}`);
  return answers;
}

export function describeAll(model: Model, answers: Values): string {
  let text = '';
  for (const [key, answer] of answers) {
    if (answer !== undefined) text += `${text && ', '}${key}: ${describe(model, key, answer)}`;
  }
  return `{${text}}`;
}
