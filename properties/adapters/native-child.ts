/** The real process in which a native store runs: how to open the store, and how its answers travel. */
import { inspect } from 'node:util';
import { serve } from '../../sim/native/serve.js';
import { CAPABILITIES } from './adapter.js';
import { definitionIn, openStore } from './definition.js';

await serve({
  methods: ['get', 'put', 'release', 'read', 'run', ...Object.keys(CAPABILITIES)],
  open(exported, dir) {
    const context = { dir, clock: Date, random: Math.random, probe() {} };
    return openStore(definitionIn(exported), context as never);
  },
  async encode(method, result, keep) {
    if (method === 'snapshot' || method === 'asOf') return keep(result);
    if (method === 'get')
      return typeof (result ?? '') === 'string' ? result : { notText: inspect(result) };
    if (method === 'generation') return typeof result === 'bigint' ? String(result) : result;
    if (['snapshotId', 'isAncestor', 'read', 'run'].includes(method)) return result;
    const items: unknown[] = [];
    if (['keys', 'branches', 'merge'].includes(method))
      for await (const item of (result ?? []) as unknown[]) items.push(item);
    return items;
  },
});
