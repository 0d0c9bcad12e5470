/** Transactions and restores: each is held to exactly what the oracle foretells. */
import type { Db, Operation, Store } from '../../../engine/index.js';
import { spoiled } from '../engine.js';
import { type GraphClient, stateOf } from './client.js';
import {
  type Cut,
  type Intent,
  type Model,
  outcomeOn,
  type Pending,
  type Version,
} from './model.js';
import { describe, given, meant } from './operations.js';
import { checkSnapshots } from './snapshots.js';
import type { Before } from './state.js';
import type { GraphOperation, StepOf } from './workload.js';

const REFUSALS = [
  'RevisionConflictError',
  'GenerationConflictError',
  'NotFoundError',
  'InvalidInputError',
];
/** These errors say that nothing was written, and are no verdict on the operations. */
const STOPPED = ['StoreFailedError', 'FencedError'];

/** What the caller was told of a commit. A single write does not learn its generation. */
interface Told {
  readonly generation?: number;
  readonly view?: Db;
}

export async function transact(client: GraphClient, step: StepOf<'transact'>): Promise<void> {
  const { store, model } = client;
  const { operations, behind } = step;
  const isSingle = step.single && behind === undefined && fitsOwnMethod(operations);
  const ifAtGeneration =
    behind === undefined ? undefined : Math.max(0, store.generation() - behind);
  const meta = isSingle ? undefined : { serial: model.serial };
  const text = `${isSingle ? '' : 'transact '}${describe(operations)}${behind === undefined ? '' : ` at generation ${ifAtGeneration}`}`;

  const intent = { operations: meant(operations, client.workload.embeds), meta, ifAtGeneration };
  await commit(client, text, intent, async () => {
    const copies = given(operations, client.unnamed);
    const call = isSingle
      ? single(store, copies[0]!)
      : store.transact(copies, { meta, ifAtGeneration });
    spoiled(copies);
    const view = await call;
    return typeof view === 'object' ? { generation: view.generation, view } : {};
  });
}

export async function restore(client: GraphClient): Promise<void> {
  const saved = client.model.snapshots.findLast(({ acknowledged }) => acknowledged);
  if (!saved) return;
  if (client.isAlone) await checkSnapshots(client, 'snapshot-independence');
  // The store has had every revision that a snapshot of its own tells of.
  await restoreFrom(client, saved.name, { ...saved, revisions: {} });
}

export async function restoreFrom(
  client: GraphClient,
  name: string,
  restores: Cut & Before,
): Promise<void> {
  await commit(client, `restore ${name}`, { restores }, async () => ({
    generation: await client.store.restore(`${client.life.dir}/${name}`, { confirm: true }),
  }));
}

/** The methods `remove` and `unrelate` take only an id, and so no `ifRev`. */
function fitsOwnMethod([first, ...others]: readonly GraphOperation[]): boolean {
  if (!first || others.length > 0) return false;
  return !((first.op === 'remove' || first.op === 'unrelate') && first.ifRev !== undefined);
}

function single(store: Store, { op, ...params }: Operation): Promise<string | void> {
  if (op === 'remove' || op === 'unrelate') return store[op](params.id!);
  return store[op](params as never);
}

async function commit(
  client: GraphClient,
  text: string,
  intent: Intent,
  call: () => Promise<Told>,
): Promise<void> {
  const { life, model, head, hasFailed } = client;
  const { serial, nowMs } = model;
  const ended = model.pending.filter(({ outcome }) => outcome !== undefined);
  const write: Pending = { serial, intent, nowMs, after: ended.map((other) => other.serial) };
  const isForetold = client.isAlone && model.pending.length === 0;
  const filesBefore = isForetold && !life.metError ? client.files() : undefined;
  const told = ({ pending }: Model, outcome?: Pending['outcome']): Pending[] => [
    ...pending.filter((other) => other !== write),
    ...(outcome === undefined ? [] : [{ ...write, outcome }]),
  ];

  const outcome = await client.attempt(text, call, {
    begun: (now) => ({
      pending: [...now.pending, write],
      serial: serial + 1,
      filesBefore: filesBefore ?? now.filesBefore,
    }),
    acknowledged: (now, { generation }) => ({
      pending: told(now, generation ?? true),
      acknowledged: Math.max(now.acknowledged, generation ?? client.store.generation()),
      filesBefore: undefined,
    }),
    failed(now, { name }) {
      if (![...REFUSALS, ...STOPPED].includes(name)) return undefined;
      const pending = told(now, STOPPED.includes(name) ? undefined : name);
      return { pending, filesBefore: hasFailed ? now.filesBefore : undefined };
    },
  });
  const { value, error } = outcome;
  if (hasFailed) client.expectRefused('fail-stop', 'a write after one of unknown outcome', outcome);
  if (error && !REFUSALS.includes(error.name)) return client.noteOutcome(text, outcome);

  if (isForetold) {
    const expected = outcomeOn(head, write);
    const verdict = typeof expected === 'string' ? expected : 'committed';
    checkVerdict(client, intent, verdict, error?.name ?? 'committed');
    if (typeof expected !== 'string') await checkVersion(client, intent, expected, value!);
    else await checkNoTrace(client, head, filesBefore);
  } else if (value?.view) {
    await client.witness(value.view, 'commit-order');
  }
  await value?.view?.release();
}

function checkVerdict(client: GraphClient, intent: Intent, expected: string, found: string): void {
  const compare = (invariant: string, mattered = true): void =>
    client.expect(invariant, 'the outcome', expected, found, mattered);
  if ('restores' in intent) return compare('restore-atomic', false);
  if ([expected, found].includes('GenerationConflictError')) compare('generation-cas');
  if ([expected, found].includes('RevisionConflictError')) compare('revision-cas');
  compare('batch-semantics', false);
}

async function checkVersion(
  client: GraphClient,
  intent: Intent,
  expected: Version,
  told: Told,
): Promise<void> {
  const { store, life, head } = client;
  const state = await stateOf(store);
  const checkGenerations = (invariant: string, mattered = true): void => {
    const found = [told.generation ?? store.generation(), store.generation()];
    const wanted = [expected.generation, expected.generation];
    client.expect(invariant, 'the generation given and the latest', wanted, found, mattered);
  };
  if ('restores' in intent) {
    checkGenerations('restore-floor', intent.restores.generation < head.generation);
    return client.expect('restore-atomic', 'the restored state', expected.state, state, false);
  }
  checkGenerations('generation-clock');
  const [entry] = await store.transactionLog({ limit: 1 });
  const isBehind = client.model.nowMs < head.timestamp;
  const { timestamp } = expected;
  client.expect('time-independence', 'the timestamp', timestamp, entry?.timestamp, isBehind);

  const reservedIn = (records: readonly object[]): string[] =>
    records
      .flatMap((one) => Object.keys(Object(one).metadata ?? {}))
      .filter((field) => !['n', 'v', 'noun', 'verb'].includes(field));
  const kept = reservedIn([...state.entities, ...state.relations]);
  const gaveSome = reservedIn(intent.operations).length > 0;
  client.expect('reserved-fields', 'reserved fields in metadata', [], kept, gaveSome);

  const isBatch = intent.operations.length > 1;
  client.expect('batch-semantics', 'the new state', expected.state, state, isBatch);
  const { ids, touched } = expected;
  if (told.view) client.expect('batch-semantics', 'the ids', ids, told.view.receipt?.ids, isBatch);
  if (ids.some((id, i) => id !== intent.operations[i]!.id)) life.probe('duplicate-relation');
  const removes = intent.operations.some(({ op }) => op === 'remove');
  if (removes && touched.relations.length > 0) life.probe('cascade');
}

async function checkNoTrace(client: GraphClient, head: Version, files?: object): Promise<void> {
  const { store } = client;
  const expected = { generation: head.generation, state: head.state, files };
  const [generation, state] = [store.generation(), await stateOf(store)];
  const found = { generation, state, files: files && client.files() };
  client.expect('refusal-leaves-no-trace', 'the store', expected, found);
}
