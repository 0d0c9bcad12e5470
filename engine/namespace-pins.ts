/** Durable snapshots of a `cas` store. Any process can take one, and the writer is not fenced. */
import { replay } from './core/commit.js';
import { detachedView, type Db } from './db.js';
import { Environment, ENVIRONMENT_OPTIONS, type EnvironmentOptions } from './environment.js';
import { InvalidInputError } from './errors.js';
import { GRAPH } from './graph/records.js';
import * as check from './input.js';
import { assertKind, namespaceOf, PLACE_OPTIONS, type PlaceOptions } from './open-core.js';
import type { Namespace } from './protocols/namespace.js';

/** Which `cas` store, by `objects` or by `dir`. */
export interface PinOptions extends PlaceOptions, EnvironmentOptions {}

/**
 * Pins the store's present manifest under a name, and gives a read-only view of it. No segment of
 * it is collected until the name is unpinned. A name that is pinned already gives what it pinned.
 */
export async function pinNamespace(name: string, options: PinOptions): Promise<Db> {
  const { namespace, environment } = await reach(name, options);
  let isNew = false;
  const { pins } = await namespace.update(async (head) => {
    isNew = !new Map(head.pins).has(name);
    if (!isNew) return {};
    await namespace.archive(head);
    return { pins: [...head.pins, [name, head.version]] };
  });
  const version = new Map(pins).get(name)!;
  const manifest = await namespace.archived(version);
  if (!manifest) throw namespace.missing(`manifest-${version}`);
  const history = await namespace.history(manifest);
  try {
    assertKind(history, GRAPH);
  } catch (error) {
    if (isNew) await unpinNamespace(name, options);
    throw error;
  }
  return detachedView({ ...history.at(-1)!, changes: [...replay(history)] }, environment);
}

/** Lets the writer's next checkpoint collect what only this name kept. An unknown name is no error. */
export async function unpinNamespace(name: string, options: PinOptions): Promise<void> {
  const { namespace } = await reach(name, options);
  await namespace.update(async ({ pins }) => ({
    pins: pins.filter(([pinned]) => pinned !== name),
  }));
}

async function reach(
  name: string,
  options: PinOptions,
): Promise<{ namespace: Namespace; environment: Environment }> {
  check.name(name, 'The name');
  check.fields(options, 'options', [...PLACE_OPTIONS, ...ENVIRONMENT_OPTIONS]);
  const environment = new Environment(options);
  const namespace = namespaceOf(
    options,
    options.objects ?? environment.directory(options.dir, 'dir'),
  );
  if ((await namespace.checkedHead()).etag !== null) return { namespace, environment };
  throw new InvalidInputError("There is no 'cas' store in that namespace");
}
