/**
 * Turns of the real event loop. Node runs every pending microtask and `nextTick` between two
 * messages on a port, so a subject has come to rest before the scheduler makes its next move.
 * A port takes a quarter of the time of `setImmediate`, and fake timers in a test cannot touch it.
 */
import { MessageChannel } from 'node:worker_threads';

const waiting: (() => void)[] = [];
let channel: MessageChannel | undefined;

export function nextTurn(callback: () => void): void {
  if (!channel) {
    channel = new MessageChannel();
    channel.port1.on('message', takeTurn);
  }
  if (waiting.push(callback) === 1) channel.port1.ref();
  channel.port2.postMessage(0);
}

function takeTurn(): void {
  waiting.shift()!();
  if (waiting.length === 0) channel!.port1.unref();
}
