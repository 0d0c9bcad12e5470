/** The real process in which a native store runs: how to open the store, and how its answers travel. */
import { inspect } from 'node:util';
import { serve } from '../../sim/native/serve.js';
import { definitionIn, openStore } from './definition.js';
import { GIVES_HANDLE, GIVES_ITEMS, METHODS } from './methods.js';

await serve({
  methods: METHODS,
  open(exported, dir) {
    const context = { dir, clock: Date, random: Math.random, probe() {} };
    return openStore(definitionIn(exported), context as never);
  },
  async encode(method, result, keep) {
    if (GIVES_HANDLE.includes(method)) return keep(result);
    if (method === 'get')
      return typeof (result ?? '') === 'string' ? result : { notText: inspect(result) };
    if (method === 'generation') return typeof result === 'bigint' ? String(result) : result;
    if (['snapshotId', 'isAncestor', 'read', 'run'].includes(method)) return result;
    const items: unknown[] = [];
    if (GIVES_ITEMS.includes(method))
      for await (const item of (result ?? []) as unknown[]) items.push(item);
    return items;
  },
});
