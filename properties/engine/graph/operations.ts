/** From the operations of a workload to those that the store is given, and those that it must commit. */
import type { Json, Operation } from '../../../engine/index.js';
import { VECTORS } from './queries.js';
import type { GraphOperation } from './workload.js';

/** Three bytes a character, so that a chunk ends within one. */
const LARGE: Json = {
  one: ['語'.repeat(66_000)],
  some: [1, 'x'.repeat(40_000), null, 'y'.repeat(40_000)],
};

export function embed(data: Json): number[] {
  return VECTORS[JSON.stringify(data).length % VECTORS.length]!;
}

/** With every id and, if the store `embeds`, every vector filled in. */
export function meant(operations: readonly GraphOperation[], embeds = false): Operation[] {
  return operations.map((one) => {
    const { unnamed: _unnamed, large, ...rest } = one as GraphOperation & { op: 'add' };
    const operation = large ? { ...rest, data: LARGE } : rest;
    const isEmbedded = embeds && ['add', 'update'].includes(one.op) && operation.data !== undefined;
    return (isEmbedded ? { vector: embed(operation.data!), ...operation } : operation) as Operation;
  });
}

/** A copy for the store. The ids that it has to ask for go into `unnamed`. */
export function given(operations: readonly GraphOperation[], unnamed: string[]): Operation[] {
  const copies = structuredClone(meant(operations));
  unnamed.length = 0;
  for (const [n, copy] of copies.entries()) {
    if (!('unnamed' in operations[n]!)) continue;
    unnamed.push(copy.id!);
    delete copy.id;
  }
  return copies;
}

export function describe(operations: readonly GraphOperation[]): string {
  const parts = operations.map(({ op, id, ...rest }) => {
    const fields = Object.entries(rest).flatMap(([field, value]) => {
      if (field === 'type' && value === 't') return [];
      const isLong = typeof value === 'string' && value.length > 40;
      return isLong ? `${value.length} bytes` : `${field} ${terse(value)}`;
    });
    return `${op} ${terse(id)}${fields.length > 0 ? ` (${fields.join(', ')})` : ''}`;
  });
  return parts.length > 1 ? `[${parts.join(', ')}]` : parts[0]!;
}

/** JSON with no quotes, for a story. */
export function terse(value: unknown): string {
  return JSON.stringify(value).replaceAll('"', '');
}
