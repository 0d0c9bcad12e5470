/**
 * The real process in which a native store runs. It takes one request on each line of its input,
 * and writes each reply in one call, so that a trace shows it in its place among the file calls.
 */
import { openSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { inspect } from 'node:util';
import type { Reply, Request } from '../../../sim/native/native-host.js';
import { CAPABILITIES } from '../adapter.js';
import { type Definition, importDefinition, openStore } from '../definition.js';

type Target = Record<string, (...args: unknown[]) => unknown>;

const [file, voice] = process.argv.slice(2) as [string, string | undefined];
const output = voice ? openSync(voice, 'a') : 3;
const loading = importDefinition(file);
let targets: Target[] = [];

async function serve(definition: Definition, { target, method, args }: Request): Promise<unknown> {
  if (method === 'ping') return null;
  if (method === 'open') {
    targets = [];
    const context = { dir: args[0] as string, clock: Date, random: Math.random, probe() {} };
    return handleOf(await openStore(definition, context as never));
  }
  const result = await targets[target]![method]!(...args);
  if (method === 'snapshot' || method === 'asOf') return handleOf(result);
  if (method === 'get')
    return typeof result === 'string' || result === undefined || result === null
      ? result
      : { notText: inspect(result) };
  if (method === 'generation') return typeof result === 'bigint' ? String(result) : result;
  if (['snapshotId', 'isAncestor', 'read', 'run'].includes(method)) return result;
  const items: unknown[] = [];
  if (['keys', 'branches', 'merge'].includes(method))
    for await (const item of (result ?? []) as unknown[]) items.push(item);
  return items;
}

function handleOf(given: unknown): { target: number; methods: string[] } {
  const target: Target = Object(given);
  const methods = ['get', 'put', 'release', 'read', 'run', ...CAPABILITIES].filter(
    (name) => typeof target[name] === 'function',
  );
  return { target: targets.push(target) - 1, methods };
}

for await (const line of createInterface({ input: process.stdin })) {
  const reply = await serve(await loading, JSON.parse(line)).then(
    (value): Reply => ({ value }),
    (error): Reply => ({
      error: {
        name: String(error?.name ?? 'Error'),
        message: [error?.message ?? error, error?.cause?.message].filter(Boolean).join(': '),
      },
    }),
  );
  const bytes = Buffer.from(`${JSON.stringify(reply)}\n`);
  for (let written = 0; written < bytes.length;) written += writeSync(output, bytes, written);
}
process.exit();
