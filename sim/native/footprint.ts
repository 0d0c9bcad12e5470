/** What one run of a command touched: whether its directory, and what else that another run might want too. */
import { constants } from 'node:fs';
import { openFlags } from './follow/names.js';
import { realPathOf, routeOf, socketAddress } from './follow/places.js';
import type { Kind } from './ptrace/calls.js';
import type { StoppedCall } from './ptrace/stopped-call.js';

const { O_APPEND, O_CREAT, O_RDWR, O_WRONLY } = constants;
const [AF_UNIX, AF_INET, AF_INET6] = [1, 2, 10];
const DEVICES = /^\/(proc|dev(?!\/shm))\//;

/** The calls that a footprint must be shown. */
export const WATCHED: readonly Kind[] = ['open', 'look', 'make', 'remove', 'rename', 'link'];

export class Footprint {
  looksAtDirectory = false;
  /** The ports that it listened on, and the paths outside its directory that it changed. */
  readonly claims = new Set<string>();

  constructor(private readonly dir: string) {}

  note(call: StoppedCall): void {
    if (call.name === 'bind') this.#noteAddress(socketAddress(call));
    if (!call.has('path') && !call.has('address')) return;
    const real = realPathOf(routeOf(call, call.has('path2') ? '2' : ''), call.kind === 'open');
    if (real === undefined) return;
    if (`${real}/`.startsWith(`${this.dir}/`)) this.looksAtDirectory = true;
    else if (changes(call) && !DEVICES.test(real)) this.claims.add(real);
  }

  #noteAddress(address: Buffer): void {
    if (address.length < 4) return;
    const [family, port] = [address.readUInt16LE(), address.readUInt16BE(2)];
    if ((family === AF_INET || family === AF_INET6) && port > 0) this.claims.add(`port ${port}`);
    if (family === AF_UNIX && address[2] === 0) this.claims.add(`socket @${address.subarray(3)}`);
  }
}

/** Several runs can append to one log. */
function changes(call: StoppedCall): boolean {
  if (call.kind !== 'open') return call.kind !== 'look';
  const flags = openFlags(call);
  return (flags & (O_WRONLY | O_RDWR | O_CREAT)) !== 0 && !(flags & O_APPEND);
}
