/** Every common source of randomness, on the process's seeded stream. */
import crypto from 'node:crypto';
import type { SimulatedProcess } from '../process.js';
import type { Patches, Simulated } from './patch.js';

/** Each hook calls the real function first, which checks the arguments and makes the buffer. */
const bytes = withCallback((process, args, original) => fill(process, original(...args)));

export function hookRandomness(patches: Patches): void {
  patches.hook(Math, 'random', (process) => process.random());
  const webCrypto: object = Object.getPrototypeOf(crypto.webcrypto);
  patches.hook(webCrypto, 'randomUUID', uuid);
  patches.hook(webCrypto, 'getRandomValues', bytes);
  patches.hook(crypto, 'pseudoRandomBytes', bytes);
}

export function hookCryptoRandomness(patches: Patches): void {
  const { randomFillSync } = crypto;
  const fillPart: Simulated = (process, [buffer, offset = 0, size]) => {
    randomFillSync(buffer, offset, size);
    const unit: number = buffer.BYTES_PER_ELEMENT ?? 1;
    const end = size === undefined ? undefined : (offset + size) * unit;
    process.stream.fill(bytesOf(buffer).subarray(offset * unit, end));
    return buffer;
  };
  const integer = withCallback((process, args, original) => {
    original(...args);
    const [min, max] = args.length > 1 ? args : [0, args[0]];
    return min + process.stream.below(max - min);
  });

  patches.hook(crypto, 'randomBytes', bytes);
  patches.hook(crypto, 'randomFillSync', fillPart);
  patches.hook(crypto, 'randomFill', withCallback(fillPart));
  patches.hook(crypto, 'randomInt', integer);
  patches.hook(crypto, 'randomUUID', uuid);
}

/** The callback form of a synchronous function, when the last argument asks for it. */
function withCallback(sync: Simulated): Simulated {
  return (process, args, original, self) => {
    const callback: unknown = args.at(-1);
    if (typeof callback !== 'function') return sync(process, args, original, self);
    const result = sync(process, args.slice(0, -1), original, self);
    return process.defer(() => callback(null, result));
  };
}

function bytesOf(data: ArrayBufferView | ArrayBuffer): Uint8Array {
  if (!ArrayBuffer.isView(data)) return new Uint8Array(data);
  return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
}

function fill<T extends ArrayBufferView>(process: SimulatedProcess, data: T): T {
  process.stream.fill(bytesOf(data));
  return data;
}

function uuid(process: SimulatedProcess): string {
  const id = fill(process, Buffer.alloc(16));
  id[6] = 0x40 | (id[6]! & 0x0f);
  id[8] = 0x80 | (id[8]! & 0x3f);
  return id.toString('hex').replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
