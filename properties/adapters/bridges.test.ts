import { appendFileSync, existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { MemoryLevel } from 'memory-level';
import { expect, test, vi } from 'vitest';
import '../../sim/register.js';
import { fromKeyv, fromLevel, fromUnstorage } from './bridges.js';
import { checkAdapter } from './check-adapter.js';

const KILL = { faults: ['kill'], runs: 3 };

test('a Keyv store', async () => {
  vi.spyOn(console, 'error').mockImplementation(() => {});
  const { KeyvFile } = await import('keyv-file');
  const adapter = fromKeyv(({ dir }) => new KeyvFile({ filename: `${dir}/data.json` }));
  await expect(checkAdapter(adapter, KILL)).rejects.toThrow(/keyv-file\S+ +← overwrites in place/);
});

test('an unstorage driver', async () => {
  const { default: driver } = await import('unstorage/drivers/fs');
  const adapter = fromUnstorage(({ dir }) => driver({ base: dir }));
  await expect(checkAdapter(adapter, KILL)).rejects.toThrow(/atomicity is violated under kill/);
});

/** An abstract-level database that appends each write to a log, and never syncs it. Opening drops a torn line. */
async function loggedLevel({ dir }) {
  const db = new MemoryLevel();
  const log = `${dir}/log`;
  const lines = existsSync(log) ? readFileSync(log, 'utf8').split('\n').slice(0, -1) : [];
  writeFileSync(`${log}.new`, lines.map((line) => `${line}\n`).join(''));
  renameSync(`${log}.new`, log);
  for (const line of lines) await db.batch(JSON.parse(line));
  return db.on('write', (writes) => {
    appendFileSync(
      log,
      `${JSON.stringify(writes.map(({ type, key, value }) => ({ type, key, value })))}\n`,
    );
  });
}

test('an abstract-level database, with its snapshots', async () => {
  const { verdict, invariants } = await checkAdapter(fromLevel(loggedLevel), { ...KILL, runs: 8 });
  expect(verdict).toBe('held');
  expect(invariants.find(({ id }) => id === 'visibility-determinism').status).toBe('held');
  await expect(
    checkAdapter(fromLevel(loggedLevel), { faults: ['power-loss'], runs: 1 }),
  ).rejects.toThrow(/durability/);
});

test('a database that is only in memory is not judged', async () => {
  await expect(
    checkAdapter(
      fromLevel(() => new MemoryLevel()),
      KILL,
    ),
  ).rejects.toThrow(/never writes/);
});

test('the example store holds under every fault, given by the path of its file', async () => {
  const results = await checkAdapter(new URL('../../scenarios/example-store.js', import.meta.url), {
    runs: 2,
  });
  expect(results.verdict).toBe('held');
  expect(Object.keys(results.invariants.find(({ id }) => id === 'atomicity').byFault)).toEqual([
    'combined',
    'disk-full',
    'io-error',
    'kill',
    'none',
    'overlap',
    'power-loss',
  ]);
});
