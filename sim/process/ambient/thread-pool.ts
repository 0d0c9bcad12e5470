/**
 * Hashing, compression and compilation finish on Node's thread pool, in no repeatable order.
 * These hooks hand their results to the scheduler, which delivers them in its own.
 */
import crypto from 'node:crypto';
import zlib from 'node:zlib';
import type { AnyFunction, Patches, Simulated } from './patch.js';

const CRYPTO_JOBS = [
  'checkPrime',
  'generateKey',
  'generateKeyPair',
  'generatePrime',
  'hkdf',
  'pbkdf2',
  'scrypt',
  'sign',
  'verify',
];

/** The native half of a zlib stream. */
interface Compressor {
  writeSync: AnyFunction;
  onerror: AnyFunction;
}

export function hookThreadPool(patches: Patches): void {
  const subtle: object = Object.getPrototypeOf(crypto.webcrypto.subtle);
  for (const name of Object.keys(subtle)) patches.hook(subtle, name, awaitPromise);
  for (const name of CRYPTO_JOBS) patches.hook(crypto, name, awaitCallback);
  const wasm: object = Reflect.get(globalThis, 'WebAssembly') ?? {};
  for (const name of ['compile', 'instantiate']) patches.hook(wasm, name, loadWasm);
  for (const name of ['arrayBuffer', 'bytes', 'text']) {
    patches.hook(Blob.prototype, name, awaitPromise);
  }
  for (const compressor of compressorPrototypes()) hookCompressor(patches, compressor);
}

const loadWasm: Simulated = (process, ...call) => {
  process.hasWasm = true;
  return awaitPromise(process, ...call);
};

const awaitPromise: Simulated = (process, args, original) => {
  const promise: Promise<unknown> = original(...args);
  const deliver = process.awaitReal();
  return new Promise((resolve) => {
    const settled = (): void => deliver(() => resolve(promise));
    promise.then(settled, settled);
  });
};

const awaitCallback: Simulated = (process, args, original) => {
  const callback: unknown = args.at(-1);
  if (typeof callback !== 'function') return original(...args);
  original(...args.slice(0, -1), (...results: unknown[]) => deliver(() => callback(...results)));
  const deliver = process.awaitReal();
  return undefined;
};

function compressorPrototypes(): object[] {
  const makers = [
    'Deflate',
    'BrotliCompress',
    'BrotliDecompress',
    'ZstdCompress',
    'ZstdDecompress',
  ];
  return makers.flatMap((name) => {
    const stream: zlib.Deflate | undefined = Reflect.get(zlib, `create${name}`)?.();
    const prototype: object = stream && Object.getPrototypeOf(Reflect.get(stream, '_handle'));
    stream?.close();
    return prototype ? [prototype] : [];
  });
}

const whenWritten = new WeakMap<object, AnyFunction>();

/** Does each piece of work at once, and tells the stream of it in a later turn. */
function hookCompressor(patches: Patches, prototype: object): void {
  patches.hook(prototype, 'init', (_, args, original, self) => {
    whenWritten.set(
      self as Compressor,
      args.findLast((arg) => typeof arg === 'function'),
    );
    return original(...args);
  });
  patches.hook(prototype, 'write', (process, args, original, self) => {
    const compressor = self as Compressor;
    const written = whenWritten.get(compressor);
    if (!written) return original(...args);
    const { onerror } = compressor;
    let report = (): void => written.call(compressor);
    compressor.onerror = (...error) => (report = () => onerror.apply(compressor, error));
    compressor.writeSync(...args);
    compressor.onerror = onerror;
    return process.defer(report);
  });
}
