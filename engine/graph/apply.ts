/** What each operation means. The same code serves transactions and speculative views. */
import type { Overlay } from '../core/view.js';
import { InvalidInputError, NotFoundError, RevisionConflictError } from '../errors.js';
import { refuse } from '../input.js';
import type { Patch, Step } from './parse.js';
import { byId, dimensionsOf, ENTITY, getEntity, getRelation, RELATION } from './records.js';
import { relationsBetween, relationsOf, VECTOR_SPACE, type GraphRecord } from './records.js';

/** Writes the steps into the draft, and gives the id that each came to. If it throws, drop it. */
export function applySteps(draft: Overlay, steps: readonly Step[], timestamp: number): string[] {
  return steps.map((step) => applyStep(draft, step, timestamp));
}

function applyStep(draft: Overlay, { op, id, ifRev, patch }: Step, timestamp: number): string {
  const onEntity = op === 'add' || op === 'update' || op === 'remove';
  const key = (onEntity ? ENTITY : RELATION) + id;
  const old = onEntity ? getEntity(draft, id) : getRelation(draft, id);
  if (!old && (op === 'update' || op === 'updateRelation')) {
    throw new NotFoundError(onEntity ? 'entity' : 'relation', id);
  }
  const rev = old?._rev ?? 0;
  if (ifRev !== undefined && ifRev !== rev) throw new RevisionConflictError(id, ifRev, rev);
  if (patch.vector) claimDimensions(draft, patch.vector.length, timestamp);

  switch (op) {
    case 'add':
      draft.set(key, revise({ id, createdAt: old?.createdAt, _rev: rev }, patch, timestamp));
      return id;
    case 'update':
    case 'updateRelation':
      draft.set(key, revise(old!, patch, timestamp));
      return id;
    case 'relate': {
      const { from, to, type } = patch as Required<Patch>;
      for (const end of [from, to])
        if (!getEntity(draft, end)) throw new NotFoundError('entity', end);
      const twin = relationsBetween(draft, from, to).find((relation) => relation.type === type);
      if (twin) return twin.id;
      if (old) throw new InvalidInputError(`Another relation has the id ${JSON.stringify(id)}`);
      draft.set(key, revise({ id }, patch, timestamp));
      return id;
    }
    case 'remove':
      for (const relation of relationsOf(draft, id).toSorted(byId)) {
        draft.set(RELATION + relation.id, null);
      }
      if (old) draft.set(key, null);
      return id;
    case 'unrelate':
      if (old) draft.set(key, null);
      return id;
  }
}

/** The next version of a record. The old one is never touched: views may be reading it. */
function revise(old: Partial<GraphRecord>, patch: Patch, timestamp: number): object {
  const record = Object.assign({}, old, patch, {
    metadata: { ...old.metadata, ...patch.metadata },
    createdAt: old.createdAt ?? timestamp,
    updatedAt: timestamp,
    _rev: (old._rev ?? 0) + 1,
  });
  if (patch.visibility === 'public') delete record.visibility;
  return record;
}

/** The first vector fixes the size of all. That is kept as a record, so it has a history too. */
function claimDimensions(draft: Overlay, length: number, timestamp: number): void {
  const dimensions = dimensionsOf(draft);
  if (dimensions === undefined) {
    const space = { id: VECTOR_SPACE, type: 'vector-space', visibility: 'system' } as const;
    draft.set(ENTITY + VECTOR_SPACE, revise(space, { data: length }, timestamp));
  } else if (length !== dimensions) {
    refuse('The length of a vector in this store', `${dimensions}`, length);
  }
}
