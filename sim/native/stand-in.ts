/** Stands in for an object that lives in a real process. The other end of the line is `serve.ts`. */
import type { Life } from '../record/subject.js';
import { type Ask, NativeHost } from './native-host.js';
import { scratchEndingIn } from './read-tree.js';
import type { Handle } from './serve.js';

/**
 * Gives the way to live a life with the object that `script` serves from the user's `file`. Files
 * whose names have one of the `scratch` endings are left out of the recording.
 */
export function standInHost(script: string, file: string, scratch: readonly string[]) {
  const host = new NativeHost([script, file], scratchEndingIn(scratch));
  return (
    life: Life<unknown>,
    work: () => unknown,
    job: (open: () => Promise<object>) => Promise<void>,
  ): Promise<void> => host.live(life, work, (ask, dir) => job(() => open(ask, dir)));
}

async function open(ask: Ask, dir: string): Promise<object> {
  return standIn(ask, (await ask({ target: 0, method: 'open', args: [dir] })) as Handle);
}

function standIn(ask: Ask, { target, methods }: Handle): object {
  const call = async (method: string, args: unknown[]): Promise<unknown> => {
    const value = await ask({ target, method, args });
    return isHandle(value) ? standIn(ask, value) : value;
  };
  return Object.fromEntries(
    methods.map((method) => [method, (...args: unknown[]) => call(method, args)]),
  );
}

function isHandle(value: unknown): value is Handle {
  return typeof Object(value).target === 'number' && Array.isArray(Object(value).methods);
}
