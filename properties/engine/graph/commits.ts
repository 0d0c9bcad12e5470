/** Transactions and restores: each is held to exactly what the oracle foretells. */
import type { Db, Operation, Store } from '../../../engine/index.js';
import { type Client, stateOf } from './client.js';
import { type Intent, outcomeOn, type Pending, type Version } from './model.js';
import { checkSnapshots } from './snapshots.js';
import type { StepOf } from './workload.js';

const REFUSALS = [
  'RevisionConflictError',
  'GenerationConflictError',
  'NotFoundError',
  'InvalidInputError',
];
/** These say that nothing was written, and are no verdict on the operations. */
const STOPPED = ['StoreFailedError', 'FencedError'];

/** What the caller was told of a commit. A single write does not learn its generation. */
interface Told {
  readonly generation?: number;
  readonly view?: Db;
}

export async function transact(client: Client, step: StepOf<'transact'>): Promise<void> {
  const { store, model } = client;
  const { operations, behind } = step;
  const isSingle = step.single && operations.length === 1 && behind === undefined;
  const ifAtGeneration =
    behind === undefined ? undefined : Math.max(0, store.generation() - behind);
  const meta = isSingle ? undefined : { serial: model.serial };
  const text = `${isSingle ? '' : 'transact '}${describe(operations)}${behind === undefined ? '' : ` at generation ${ifAtGeneration}`}`;

  await commit(
    client,
    text,
    { operations: operations as Operation[], meta, ifAtGeneration },
    async () => {
      const given = structuredClone(operations) as Operation[];
      const call = isSingle
        ? single(store, given[0]!)
        : store.transact(given, { meta, ifAtGeneration });
      // What goes in must not be a way into history.
      for (const operation of given)
        if ('metadata' in operation) Object.assign(operation.metadata!, { n: -1 });
      const view = await call;
      return typeof view === 'object' ? { generation: view.generation, view } : {};
    },
  );
}

export async function restore(client: Client): Promise<void> {
  const saved = client.model.snapshots.findLast(({ acknowledged }) => acknowledged);
  if (!saved) return;
  if (client.isAlone) await checkSnapshots(client, 'snapshot-independence');
  await commit(client, `restore ${saved.name}`, { restores: saved }, async () => ({
    generation: await client.store.restore(`${client.life.dir}/${saved.name}`, { confirm: true }),
  }));
}

function single(store: Store, { op, ...params }: Operation): Promise<string | void> {
  if (op === 'remove' || op === 'unrelate') return store[op](params.id!);
  return store[op](params as never);
}

async function commit(
  client: Client,
  text: string,
  intent: Intent,
  call: () => Promise<Told>,
): Promise<void> {
  const { life, model, head, hasFailed } = client;
  const { serial, nowMs } = model;
  const after = model.pending
    .filter(({ outcome }) => outcome !== undefined)
    .map((other) => other.serial);
  const write: Pending = { serial, intent, nowMs, after };
  const isForetold = client.isAlone && model.pending.length === 0;
  const filesBefore = isForetold && !life.metError ? client.files() : undefined;
  client.update({
    pending: [...model.pending, write],
    serial: serial + 1,
    filesBefore: filesBefore ?? model.filesBefore,
  });

  const outcome = await client.attempt(text, call, ({ value, error }) => {
    if (error && ![...REFUSALS, ...STOPPED].includes(error.name)) return;
    const others = client.model.pending.filter((other) => other !== write);
    const told: Pending = { ...write, outcome: error?.name ?? value?.generation ?? true };
    const generation = value && (value.generation ?? client.store.generation());
    client.update({
      pending: error && STOPPED.includes(error.name) ? others : [...others, told],
      acknowledged: Math.max(client.model.acknowledged, generation ?? 0),
      filesBefore: error && hasFailed ? client.model.filesBefore : undefined,
    });
  });
  const { value, error } = outcome;
  if (hasFailed)
    client.expect(
      'fail-stop',
      'a write after one of unknown outcome',
      'refused',
      error ? 'refused' : 'committed',
    );
  if (error && !REFUSALS.includes(error.name)) return client.tolerate(text, outcome);

  if (isForetold) {
    const expected = outcomeOn(head, write);
    checkVerdict(
      client,
      intent,
      typeof expected === 'string' ? expected : 'committed',
      error?.name ?? 'committed',
    );
    if (typeof expected !== 'string') await checkVersion(client, intent, expected, value!);
    else await checkNoTrace(client, head, filesBefore);
  } else if (value?.view) {
    await client.witness(value.view, 'commit-order');
  }
  await value?.view?.release();
}

function checkVerdict(client: Client, intent: Intent, expected: string, found: string): void {
  if ('restores' in intent)
    return client.expect('restore-atomic', 'the restore', expected, found, false);
  for (const [invariant, refusal] of [
    ['generation-cas', 'GenerationConflictError'],
    ['revision-cas', 'RevisionConflictError'],
  ] as const) {
    if ([expected, found].includes(refusal))
      client.expect(invariant, 'the outcome', expected, found);
  }
  client.expect('batch-semantics', 'the outcome', expected, found, false);
}

async function checkVersion(
  client: Client,
  intent: Intent,
  expected: Version,
  told: Told,
): Promise<void> {
  const { store, life, head } = client;
  const state = await stateOf(store);
  const generations = [told.generation ?? store.generation(), store.generation()];
  const wanted = [expected.generation, expected.generation];
  if ('restores' in intent) {
    client.expect(
      'restore-floor',
      'the generation given and the latest',
      wanted,
      generations,
      intent.restores.generation < head.generation,
    );
    return client.expect('restore-atomic', 'the restored state', expected.state, state, false);
  }
  client.expect('generation-clock', 'the generation given and the latest', wanted, generations);
  const [entry] = await store.transactionLog({ limit: 1 });
  client.expect(
    'time-independence',
    'the timestamp',
    expected.timestamp,
    entry?.timestamp,
    client.model.nowMs < head.timestamp,
  );

  const fields = [...state.entities, ...state.relations].flatMap(({ metadata }) =>
    Object.keys(metadata),
  );
  const gaveReserved = intent.operations.some(
    (one) => 'metadata' in one && Object.keys(one.metadata!).some((field) => field !== 'n'),
  );
  client.expect(
    'reserved-fields',
    'reserved fields in metadata',
    [],
    fields.filter((field) => field !== 'n'),
    gaveReserved,
  );

  const isBatch = intent.operations.length > 1;
  client.expect('batch-semantics', 'the new state', expected.state, state, isBatch);
  if (told.view)
    client.expect(
      'batch-semantics',
      "the receipt's ids",
      expected.ids,
      told.view.receipt?.ids,
      isBatch,
    );
  if (expected.ids.some((id, i) => id !== intent.operations[i]!.id))
    life.probe('duplicate-relation');
  const removes = intent.operations.some(({ op }) => op === 'remove');
  if (removes && expected.touched.relations.length > 0) life.probe('cascade');
}

async function checkNoTrace(
  client: Client,
  head: Version,
  filesBefore: object | undefined,
): Promise<void> {
  const { store } = client;
  const expected = { generation: head.generation, state: head.state, files: filesBefore };
  const found = {
    generation: store.generation(),
    state: await stateOf(store),
    files: filesBefore && client.files(),
  };
  client.expect('refusal-leaves-no-trace', 'the store', expected, found);
}

export function describe(operations: StepOf<'transact'>['operations']): string {
  const parts = operations.map(({ op, id, ...rest }) => {
    const fields = Object.entries(rest).flatMap(([field, value]) => {
      if (field === 'type' && value === 't') return [];
      return field === 'data'
        ? `${String(value).length} bytes`
        : `${field} ${JSON.stringify(value).replaceAll('"', '')}`;
    });
    return `${op} ${id}${fields.length > 0 ? ` (${fields.join(', ')})` : ''}`;
  });
  return parts.length > 1 ? `[${parts.join(', ')}]` : parts[0]!;
}
