import { pathToFileURL } from 'node:url';
import type { Adapter } from './adapter.js';

/** Loads an adapter once, with nothing simulated. */
export async function importAdapter(file: string): Promise<Adapter> {
  if (!file.endsWith('ts')) return adapterIn(await import(pathToFileURL(file).href));
  const { reloadable } = await import('../../sim/process/reloadable.js');
  return adapterIn(await (await reloadable(file))());
}

/** CommonJS that was compiled from an ES module has its default export one level down. */
export function adapterIn(exported: unknown): Adapter {
  const first: unknown = Object(exported).default;
  const candidates = [first, Object(first).default, exported];
  return candidates.find((candidate) => typeof Object(candidate).open === 'function') ?? first;
}
