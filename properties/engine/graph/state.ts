/** The oracle for entities and relations: what a batch, or a restore, makes of a full copy of the state. */
import type { Entity, Operation, Relation } from '../../../engine/index.js';
import { same } from '../../../sim/base/difference.js';

/** Each list is in order of id. */
export interface State {
  readonly entities: readonly Entity[];
  readonly relations: readonly Relation[];
}

export interface Applied {
  readonly state: State;
  /** The highest `_rev` that each record has had, by its table and id. */
  readonly revisions: Readonly<Record<string, number>>;
  /** The id that each operation came to. */
  readonly ids: readonly string[];
  readonly touched: Readonly<Record<keyof State, readonly string[]>>;
}

export type Before = Pick<Applied, 'state' | 'revisions'>;
type Table = keyof State;
type Row = Entity & Relation;
type AnyOperation = Operation & { id: string; ifRev?: number; metadata?: Record<string, unknown> };

const TABLES = ['entities', 'relations'] as const;
export const EMPTY: State = { entities: [], relations: [] };
/** The record in which the engine notes, with the first vector, how many dimensions vectors have. */
const VECTOR_SPACE = { id: 'powercut:vector-space', type: 'vector-space', visibility: 'system' };

class Draft {
  readonly tables: Record<Table, Map<string, Row>>;
  readonly revisions: Record<string, number>;
  readonly #touched = { entities: new Set<string>(), relations: new Set<string>() };

  constructor({ state, revisions }: Before) {
    const tableOf = (rows: State[Table]): Map<string, Row> =>
      new Map(rows.map((row) => [row.id, row as Row]));
    this.tables = { entities: tableOf(state.entities), relations: tableOf(state.relations) };
    this.revisions = { ...revisions };
  }

  /** Gives the record a revision that its id has not had: the next, or `least` if that is higher. */
  put(table: Table, record: { id: string }, least = 0): void {
    const key = `${table}/${record.id}`;
    const _rev = (this.revisions[key] = Math.max(least, (this.revisions[key] ?? 0) + 1));
    this.tables[table].set(record.id, { ...record, _rev } as Row);
    if (record.id !== VECTOR_SPACE.id) this.#touched[table].add(record.id);
  }

  remove(table: Table, id: string): void {
    if (this.tables[table].delete(id) && id !== VECTOR_SPACE.id) this.#touched[table].add(id);
  }

  result(ids: readonly string[]): Applied {
    const list = (table: Table): Row[] =>
      [...this.tables[table].keys()].toSorted().map((id) => this.tables[table].get(id)!);
    const touched = {
      entities: [...this.#touched.entities],
      relations: [...this.#touched.relations],
    };
    const state = { entities: list('entities'), relations: list('relations') };
    return { state, revisions: this.revisions, ids, touched };
  }
}

/** Gives the name of the error if the batch is refused. */
export function apply(
  before: Before,
  operations: readonly Operation[],
  timestamp: number,
): Applied | string {
  const draft = new Draft(before);
  const { entities, relations } = draft.tables;
  const ids: string[] = [];
  const times = { createdAt: timestamp, updatedAt: timestamp };

  for (const operation of operations) {
    const { op, id, ifRev, metadata: _given, ...fields } = operation as AnyOperation;
    const { lifted, metadata } = sortOut(operation);
    const table = ['add', 'update', 'remove'].includes(op) ? 'entities' : 'relations';
    const old = draft.tables[table].get(id);
    if (!old && op.startsWith('update')) return 'NotFoundError';
    if (ifRev !== undefined && ifRev !== (old?._rev ?? 0)) return 'RevisionConflictError';

    const kept = op.startsWith('update') ? old : undefined;
    const record = {
      ...kept,
      ...lifted,
      ...fields,
      id,
      metadata: { ...kept?.metadata, ...metadata },
      ...times,
    };
    if (old) record.createdAt = old.createdAt;
    if (record.visibility === 'public') delete record.visibility;
    if ('vector' in fields && !entities.has(VECTOR_SPACE.id)) {
      const space = { ...VECTOR_SPACE, data: fields.vector!.length, metadata: {}, ...times };
      draft.put('entities', space);
    }
    if (operation.op === 'relate') {
      const { from, to, type } = operation;
      if (!entities.has(from) || !entities.has(to)) return 'NotFoundError';
      const twin = [...relations.values()].find(
        (r) => r.from === from && r.to === to && r.type === type,
      );
      if (!twin && old) return 'InvalidInputError';
      if (!twin) draft.put(table, record);
      ids.push(twin?.id ?? id);
      continue;
    }
    for (const relation of op === 'remove' ? relations.values() : []) {
      if (relation.from === id || relation.to === id) draft.remove('relations', relation.id);
    }
    if (op === 'remove' || op === 'unrelate') draft.remove(table, id);
    else draft.put(table, record);
    ids.push(id);
  }
  return draft.result(ids);
}

export function restored(before: Before, saved: Before): Applied {
  const draft = new Draft(before);
  for (const table of TABLES) {
    for (const { id } of before.state[table]) {
      if (!saved.state[table].some((row) => row.id === id)) draft.remove(table, id);
    }
    for (const row of saved.state[table]) {
      const old = draft.tables[table].get(row.id);
      const isThere = old && old._rev >= row._rev && same(old, { ...row, _rev: old._rev });
      if (!isThere) draft.put(table, row, row._rev);
    }
  }
  for (const [key, rev] of Object.entries(saved.revisions)) {
    draft.revisions[key] = Math.max(rev, draft.revisions[key] ?? 0);
  }
  return draft.result([]);
}

/** What becomes of each field that an operation gives as metadata. */
function sortOut(operation: Operation): Record<'metadata' | 'lifted', object> {
  const { op, metadata: given = {} } = operation as AnyOperation;
  const own = op === 'add' || op === 'update' ? 'noun' : 'verb';
  const onCreation = { add: ['service', 'createdBy'], relate: ['service'] }[op as string] ?? [];
  const movable = ['subtype', 'confidence', 'weight', ...onCreation];
  const reserved = [
    own,
    'visibility',
    'data',
    'service',
    'createdBy',
    'createdAt',
    'updatedAt',
    '_rev',
  ];
  const fateOf = (field: string): string =>
    movable.includes(field) ? 'lifted' : reserved.includes(field) ? 'dropped' : 'metadata';
  const those = (fate: string): object =>
    Object.fromEntries(Object.entries(given).filter(([field]) => fateOf(field) === fate));
  return { metadata: those('metadata'), lifted: those('lifted') };
}

export function dimensionsIn(entities: readonly Entity[]): unknown {
  return entities.find(({ id }) => id === VECTOR_SPACE.id)?.data;
}
