import type { Json } from '../core/commit.js';

const SHARED = [
  'subtype',
  'visibility',
  'confidence',
  'weight',
  'service',
  'data',
  'createdBy',
  'createdAt',
  'updatedAt',
  '_rev',
] as const;

/** The names that never appear in an entity's `metadata`. */
export const RESERVED_ENTITY_FIELDS = Object.freeze(['noun', ...SHARED] as const);

/** The names that never appear in a relation's `metadata`. */
export const RESERVED_RELATION_FIELDS = Object.freeze(['verb', ...SHARED] as const);

type Without<Reserved extends string> = { readonly [field: string]: Json } & {
  readonly [Field in Reserved]?: never;
};

/** An entity's own fields. A reserved name is a type error. */
export type EntityMetadata = Without<(typeof RESERVED_ENTITY_FIELDS)[number]>;

/** A relation's own fields. A reserved name is a type error. */
export type RelationMetadata = Without<(typeof RESERVED_RELATION_FIELDS)[number]>;

/** Tells the caller how a reserved field is really set. */
export function adviceOn(field: string): string {
  if (field === 'noun' || field === 'verb') return "pass 'type' beside metadata";
  if (field === '_rev') return "the engine sets it, and 'ifRev' checks it";
  if (field === 'createdAt' || field === 'updatedAt') return 'the engine sets it';
  if (field === 'service') return 'it is set once, by add() or relate()';
  if (field === 'createdBy') return 'it is set once, by add()';
  return `pass '${field}' beside metadata`;
}
