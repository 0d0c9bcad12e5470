/** What each operation means. The same code serves transactions and speculative views. */
import type { Overlay } from '../core/view.js';
import { InvalidInputError, NotFoundError, RevisionConflictError } from '../errors.js';
import { refuse } from '../input.js';
import type { Patch, Step } from './parse.js';
import { byId, dimensionsOf, ENTITY, getEntity, getRelation, RELATION } from './records.js';
import { relationsBetween, relationsOf, VECTOR_SPACE, type GraphRecord } from './records.js';
import { lastRevision, putRecord, removeRecord } from './revisions.js';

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

  const put = (base: Partial<GraphRecord>): void => write(draft, key, base, patch, timestamp);
  switch (op) {
    case 'add':
      put({ id, createdAt: old?.createdAt });
      return id;
    case 'update':
    case 'updateRelation':
      put(old!);
      return id;
    case 'relate': {
      const { from, to, type } = patch as Required<Patch>;
      for (const end of [from, to])
        if (!getEntity(draft, end)) throw new NotFoundError('entity', end);
      const twin = relationsBetween(draft, from, to).find((relation) => relation.type === type);
      if (twin) return twin.id;
      if (old) throw new InvalidInputError(`Another relation has the id ${JSON.stringify(id)}`);
      put({ id });
      return id;
    }
    case 'remove':
      for (const relation of relationsOf(draft, id).toSorted(byId)) {
        removeRecord(draft, RELATION + relation.id);
      }
      removeRecord(draft, key);
      return id;
    case 'unrelate':
      removeRecord(draft, key);
      return id;
  }
}

/** Writes the next version of a record. The old one is never touched: views may be reading it. */
function write(
  draft: Overlay,
  key: string,
  old: Partial<GraphRecord>,
  patch: Patch,
  timestamp: number,
): void {
  const record = Object.assign({}, old, patch, {
    metadata: { ...old.metadata, ...patch.metadata },
    createdAt: old.createdAt ?? timestamp,
    updatedAt: timestamp,
    _rev: lastRevision(draft, key) + 1,
  });
  if (patch.visibility === 'public') delete record.visibility;
  putRecord(draft, key, record);
}

/** The first vector fixes the size of all. That is kept as a record, so it has a history too. */
function claimDimensions(draft: Overlay, length: number, timestamp: number): void {
  const dimensions = dimensionsOf(draft);
  if (dimensions === undefined) {
    const space = { id: VECTOR_SPACE, type: 'vector-space', visibility: 'system' } as const;
    write(draft, ENTITY + VECTOR_SPACE, space, { data: length }, timestamp);
  } else if (length !== dimensions) {
    refuse('The length of a vector in this store', `${dimensions}`, length);
  }
}
