/** A worker that also counts which blocks of the subject's code run. */
import { startCounting } from '../sim/results/block-counts.js';
import { precompile } from './precompile.js';
import type { Reply, Work } from './worker.js';

export type Order = Work | 'unreached';

await precompile();
const { default: work } = await import('./worker.js');
const take = await startCounting();

export default async function serve(order: Order): Promise<Reply> {
  if (order !== 'unreached') return work(order);
  const { unreachedIn } = await import('../sim/results/unreached.js');
  return { unreached: unreachedIn(await take()) };
}
