/** Reads and writes on an open store, which keep the journal and the model up to date. */
import { describeError } from '../../../sim/base/describe.js';
import type { Life } from '../../../sim/record/subject.js';
import type { BatchWrite, KeyValueStore, Snapshot } from '../adapter.js';
import { blame } from '../../model/calls.js';
import { describe } from './judge-values.js';
import { acknowledge, begin, type Model, type Values } from './model.js';
import { nameOf, valueOf } from './values.js';
import type { Step } from './workload.js';

type WriteStep = Extract<Step, { op: 'put' | 'delete' | 'batch' }>;

/** Gives what was written, or `undefined` if the store threw. It may do so while others overlap. */
export async function write(
  life: Life<Model>,
  store: KeyValueStore,
  step: WriteStep,
  overlaps = false,
): Promise<Values | undefined> {
  const wanted: { key: string; bytes?: number | undefined }[] =
    step.op === 'batch' ? step.writes : [step];
  const writes = wanted.map(({ key, bytes }, i): BatchWrite =>
    bytes
      ? { type: 'put', key, value: valueOf(life.model.serial + i + 1, bytes) }
      : { type: 'delete', key },
  );
  const values = new Map(
    writes.map((one) => [one.key, one.type === 'put' ? one.value : undefined]),
  );
  const parts = writes.map((one) =>
    one.type === 'put' ? `put ${one.key} = ${nameOf(one.value)}` : `delete ${one.key}`,
  );
  const text = step.op === 'batch' ? `batch [${parts.join(', ')}]` : parts[0]!;

  life.model = begin(life.model, values);
  const { serial } = life.model;
  const returned = life.invoke(text);
  try {
    const [only] = writes as [BatchWrite];
    if (step.op === 'batch') await store.batch!(writes);
    else await (only.type === 'put' ? store.put(only.key, only.value) : store.delete!(only.key));
  } catch (error) {
    returned(describeError(error));
    if (!overlaps) blame(life, 'recovery', text, error);
    return undefined;
  }
  life.model = acknowledge(life.model, serial, values.keys());
  returned();
  return values;
}

/** Reads keys from a store or a snapshot. Those for which it throws are left out. */
export async function read(
  life: Life<Model>,
  source: Snapshot,
  keys: readonly string[],
  invariant = 'recovery',
): Promise<Values> {
  const answers = new Map<string, unknown>();
  for (const key of keys) {
    try {
      answers.set(key, (await source.get(key)) ?? undefined);
    } catch (error) {
      blame(life, invariant, `get ${key}`, error);
    }
  }
  life.observe(`the store gives ${describeAll(life.model, answers)}`);
  return answers;
}

export function describeAll(model: Model, answers: Values): string {
  let text = '';
  for (const [key, answer] of answers) {
    if (answer !== undefined) text += `${text && ', '}${key}: ${describe(model, key, answer)}`;
  }
  return `{${text}}`;
}
