/**
 * A campaign runs a thousand functions a little each. V8's optimizing compiler takes up every one,
 * and in the first seconds that costs as much as the campaign does. The compiler has threads of its
 * own, but each core already has a worker. From Node 24 on, V8 tries a cheaper compiler first.
 */
import { setFlagsFromString } from 'node:v8';

const LESS_INLINING = '--max-inlined-bytecode-size-cumulative=200';
/** By the major version of Node. A function must run three times as long before it is optimized. */
const FLAGS: Record<number, readonly string[]> = {
  20: ['--interrupt-budget=200000', LESS_INLINING],
  22: ['--invocation-count-for-turbofan=9000', LESS_INLINING],
};

/** Only for a process that is powercut's own: the flags hold for all of it. */
export function restrainOptimizer(): void {
  for (const flag of FLAGS[parseInt(process.versions.node)] ?? []) setFlagsFromString(flag);
}
