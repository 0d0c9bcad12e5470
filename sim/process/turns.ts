/**
 * Turns of the real event loop. Node runs every pending microtask and `nextTick` between two
 * messages on a port, so a subject has come to rest before the scheduler makes its next move.
 * A port takes a quarter of the time of `setImmediate`, and fake timers in a test cannot touch it.
 */
import { setImmediate } from 'node:timers';
import { MessageChannel, MessagePort } from 'node:worker_threads';

// Taken now, because both are hooked while a simulation runs.
const real = { setImmediate, postMessage: MessagePort.prototype.postMessage };

/**
 * Node takes a thousand messages from one port before it looks at anything else, and all that
 * while a worker would wait for its next run. Changing to the other end lets the loop come round.
 */
const TURNS_PER_PORT = 4;

/** One direction of the channel. */
interface Lane {
  readonly sender: MessagePort;
  turnsDue: number;
}

const waiting: (() => void)[] = [];
let lanes: readonly [Lane, Lane] | undefined;
let posted = 0;
const cleanUps: (() => void)[] = [];

export function nextTurn(callback: () => void): void {
  lanes ??= openLanes();
  if (waiting.push(callback) === 1) lanes[0].sender.ref();
  posted = (posted + 1) % (2 * TURNS_PER_PORT);
  const lane = lanes[posted < TURNS_PER_PORT ? 0 : 1];
  lane.turnsDue++;
  real.postMessage.call(lane.sender, true);
}

/** Calls `callback` once the microtasks of the present turn have run, and before any other code does. */
export function whenTurnIsOver(callback: () => void): void {
  cleanUps.push(callback);
}

/** Calls `callback` once the real event loop has been through all its phases, timers and I/O too. */
export function afterRound(callback: () => void): void {
  real.setImmediate(() => real.setImmediate(callback));
}

function openLanes(): [Lane, Lane] {
  const { port1, port2 } = new MessageChannel();
  const open = (sender: MessagePort, receiver: MessagePort): Lane => {
    const lane = { sender, turnsDue: 0 };
    receiver.on('message', (isTurn: boolean) => receive(lane, isTurn)).unref();
    return lane;
  };
  return [open(port1, port2), open(port2, port1)];
}

function receive(lane: Lane, isTurn: boolean): void {
  while (cleanUps.length > 0) cleanUps.pop()?.();
  if (!isTurn) return;
  lane.turnsDue--;
  waiting.shift()!();
  if (waiting.length === 0) lanes![0].sender.unref();
  // Only a message on the same port is sure to come before everything else.
  if (cleanUps.length > 0 && lane.turnsDue === 0) real.postMessage.call(lane.sender, false);
}
