/**
 * Serves an object from a real process. It takes one request on each line of its input, and writes
 * each reply in one call, so that a recording shows the reply in its place among the file calls.
 */
import { writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import type { Reply, Request } from './native-host.js';

/** What is sent in place of an object that stays in this process. */
export interface Handle {
  readonly target: number;
  readonly methods: readonly string[];
}

interface Service {
  /** Makes the object, from the exports of the user's file. */
  open(exported: unknown, dir: string): Promise<unknown>;
  /** The methods that can be called on any object that has them. */
  readonly methods: readonly string[];
  /** Turns what a method gave into JSON. `keep` gives a handle, for a result that has methods. */
  encode(method: string, result: unknown, keep: (object: unknown) => Handle): unknown;
}

const VOICE = 3;

type Target = Record<string, (...args: unknown[]) => unknown>;

/** Answers requests until the input ends, and then ends the process. */
export async function serve({ open, methods, encode }: Service): Promise<never> {
  const loading = importOnce(process.argv[2]!);
  let targets: Target[] = [];

  function keep(object: unknown): Handle {
    const target: Target = Object(object);
    const offered = methods.filter((name) => typeof target[name] === 'function');
    return { target: targets.push(target) - 1, methods: offered };
  }

  async function answer(exported: unknown, { target, method, args }: Request): Promise<unknown> {
    if (method !== 'open') return encode(method, await targets[target]![method]!(...args), keep);
    targets = [];
    return keep(await open(exported, args[0] as string));
  }

  for await (const line of createInterface({ input: process.stdin })) {
    const reply = await answer(await loading, JSON.parse(line)).then(
      (value): Reply => ({ value }),
      (error): Reply => ({
        error: {
          name: String(error?.name ?? 'Error'),
          message: [error?.message ?? error, error?.cause?.message].filter(Boolean).join(': '),
        },
      }),
    );
    const bytes = Buffer.from(`${JSON.stringify(reply)}\n`);
    for (let written = 0; written < bytes.length;) written += writeSync(VOICE, bytes, written);
  }
  process.exit();
}

async function importOnce(file: string): Promise<unknown> {
  if (!file.endsWith('ts')) return import(pathToFileURL(file).href);
  const { reloadable } = await import('../process/reloadable.js');
  return (await reloadable(file)).first();
}
