/** The oracle for entities and relations: what a batch makes of a full copy of the state. */
import type { Entity, Operation, Relation } from '../../../engine/index.js';

/** Each list is in order of id. */
export interface State {
  readonly entities: readonly Entity[];
  readonly relations: readonly Relation[];
}

export interface Applied {
  readonly state: State;
  /** The id that each operation came to. */
  readonly ids: readonly string[];
  readonly touched: Readonly<Record<keyof State, readonly string[]>>;
}

type AnyOperation = Operation & { id: string; ifRev?: number; metadata?: Record<string, unknown> };

export const EMPTY: State = { entities: [], relations: [] };
/** The record in which the engine notes, with the first vector, how many dimensions vectors have. */
const VECTOR_SPACE = { id: 'powercut:vector-space', type: 'vector-space', visibility: 'system' };

/** Gives the name of the error if the batch is refused. */
export function apply(
  before: State,
  operations: readonly Operation[],
  timestamp: number,
): Applied | string {
  const tables = { entities: tableOf(before.entities), relations: tableOf(before.relations) };
  const { entities, relations } = tables;
  const touched = { entities: new Set<string>(), relations: new Set<string>() };
  const ids: string[] = [];
  const set = (table: keyof State, id: string, record?: object): void => {
    if (record) tables[table].set(id, record as Entity & Relation);
    if (record || tables[table].delete(id)) touched[table].add(id);
  };
  const created = { createdAt: timestamp, updatedAt: timestamp, _rev: 1 };

  for (const operation of operations) {
    const { op, id, ifRev, metadata: given, ...fields } = operation as AnyOperation;
    const { confidence, _rev: _dropped, ...metadata } = given ?? {};
    const table = ['add', 'update', 'remove'].includes(op) ? 'entities' : 'relations';
    const old = tables[table].get(id);
    if (!old && op.startsWith('update')) return 'NotFoundError';
    if (ifRev !== undefined && ifRev !== (old?._rev ?? 0)) return 'RevisionConflictError';

    const kept = op.startsWith('update') ? old : undefined;
    const record = {
      ...kept,
      ...(confidence !== undefined && { confidence }),
      ...fields,
      id,
      metadata: { ...kept?.metadata, ...metadata },
      ...created,
      ...(old && { createdAt: old.createdAt, _rev: old._rev + 1 }),
    };
    if ('vector' in fields && !entities.has(VECTOR_SPACE.id)) {
      const space = { ...VECTOR_SPACE, data: 2, metadata: {}, ...created };
      entities.set(space.id, space as Entity & Relation);
    }
    if (operation.op === 'relate') {
      const { from, to, type } = operation;
      if (!entities.has(from) || !entities.has(to)) return 'NotFoundError';
      const twin = [...relations.values()].find(
        (r) => r.from === from && r.to === to && r.type === type,
      );
      if (!twin && old) return 'InvalidInputError';
      if (!twin) set(table, id, record);
      ids.push(twin?.id ?? id);
      continue;
    }
    for (const relation of op === 'remove' ? relations.values() : []) {
      if (relation.from === id || relation.to === id) set('relations', relation.id);
    }
    set(table, id, op === 'remove' || op === 'unrelate' ? undefined : record);
    ids.push(id);
  }
  return {
    state: { entities: listOf(entities), relations: listOf(relations) },
    ids,
    touched: { entities: [...touched.entities], relations: [...touched.relations] },
  };
}

function tableOf(records: readonly { id: string }[]): Map<string, Entity & Relation> {
  return new Map(records.map((record) => [record.id, record as Entity & Relation]));
}

function listOf<T>(table: Map<string, T>): T[] {
  return [...table.keys()].toSorted().map((id) => table.get(id)!);
}
