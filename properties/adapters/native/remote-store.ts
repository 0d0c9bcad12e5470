/** Stands in for a store that runs in a real process. An oracle cannot tell it from any other. */
import { fileURLToPath } from 'node:url';
import { type Ask, NativeHost } from '../../../sim/native/native-host.js';
import type { StoreHost } from '../store-host.js';

const CHILD = fileURLToPath(new URL('child.js', import.meta.url));

export function nativeHost(file: string, scratch: readonly string[]): StoreHost {
  const host = new NativeHost([CHILD, file], (name) => scratch.some((end) => name.endsWith(end)));
  return (life, work, job) => host.live(life, work, (ask, dir) => job(() => openWith(ask, dir)));
}

async function openWith(ask: Ask, dir: string): Promise<object> {
  const standIn = (handle: unknown): object => {
    const { target, methods } = handle as { target: number; methods: string[] };
    const call = async (method: string, args: unknown[]): Promise<unknown> => {
      const value = await ask({ target, method, args });
      return method === 'snapshot' || method === 'asOf' ? standIn(value) : value;
    };
    return Object.fromEntries(
      methods.map((method) => [method, (...args: unknown[]) => call(method, args)]),
    );
  };
  return standIn(await ask({ target: 0, method: 'open', args: [dir] }));
}
