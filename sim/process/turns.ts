/**
 * Turns of the real event loop. Node runs every pending microtask and `nextTick` between two
 * messages on a port, so a subject has come to rest before the scheduler makes its next move.
 * A port takes a quarter of the time of `setImmediate`, and fake timers in a test cannot touch it.
 */
import { MessageChannel } from 'node:worker_threads';

/**
 * Node takes a thousand messages from one port before it looks at anything else, and all that
 * while a worker would wait for its next run. Changing to the other end lets the loop come round.
 */
const TURNS_PER_PORT = 4;

const waiting: (() => void)[] = [];
let channel: MessageChannel | undefined;
let posted = 0;

export function nextTurn(callback: () => void): void {
  if (!channel) {
    channel = new MessageChannel();
    channel.port1.on('message', takeTurn);
    channel.port2.on('message', takeTurn).unref();
  }
  if (waiting.push(callback) === 1) channel.port1.ref();
  posted = (posted + 1) % (2 * TURNS_PER_PORT);
  (posted < TURNS_PER_PORT ? channel.port1 : channel.port2).postMessage(0);
}

function takeTurn(): void {
  waiting.shift()!();
  if (waiting.length === 0) channel!.port1.unref();
}
