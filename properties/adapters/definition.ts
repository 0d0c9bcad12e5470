/** What a user writes to have a store checked: an adapter or a model. */
import type { Adapter, OpenContext } from './adapter.js';
import type { Model } from './model.js';
import { openModelled } from './modelled/store.js';

export type Definition = Adapter | Model;

/** Any two of these make a model, so that one with a field missing is told what a model needs. */
const MODEL_FIELDS = ['initial', 'read', 'operations'];

export function isModel(definition: Definition): definition is Model {
  const fields = MODEL_FIELDS.filter((field) => field in Object(definition));
  const operations = Object.values(Object(Object(definition).operations));
  return fields.length > 1 || operations.some((operation) => 'run' in Object(operation));
}

export async function openStore(definition: Definition, context: OpenContext): Promise<object> {
  return isModel(definition) ? openModelled(definition, context) : definition.open(context);
}

/** CommonJS that was compiled from an ES module has its default export one level down. */
export function definitionIn(exported: unknown): Definition {
  const first: unknown = Object(exported).default;
  const candidates = [first, Object(first).default, exported];
  return candidates.find((candidate) => typeof Object(candidate).open === 'function') ?? first;
}
