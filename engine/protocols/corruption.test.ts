import { describe, expect, test } from 'vitest';
import type { FileSystem } from '../../fs-fault/storage/file-system.js';
import { memoryFileSystem } from '../../fs-fault/storage/memory-file-system.js';
import { Encoder, SECTOR_BYTES } from '../format/lines.js';
import { CorruptionError, load, UnsupportedFormatError, type ProtocolName } from '../index.js';
import { commit, contents, DIR, everything, intercept, openStore } from '../testing/helpers.js';
import {
  PROTOCOLS,
  put,
  readFiles,
  systemError,
  withFiles,
  type Files,
} from '../testing/helpers.js';

/** Three acknowledged commits. An unclean stop dies in a fourth, short of its commit point. */
async function smallStore(protocol: ProtocolName, stop: string) {
  const fs = memoryFileSystem();
  let dying = false;
  const mortal = intercept(fs, async (call, proceed, args) => {
    if (!dying) return proceed(...args);
    if (call === `write ${DIR}/log`) await proceed((args[0] as Buffer).subarray(0, 40), args[1]);
    else if (!`${call} ${args[1]}`.includes('manifest')) return proceed(...args);
    throw systemError('EIO');
  });
  const store = await openStore({ fs: mortal, protocol });
  await commit(store, put('a', 1), put('b'));
  await commit(store, put('a', 2));
  await store.compactHistory({ retainGenerations: 2 });
  await commit(store, put('a', 3));
  const expected = JSON.stringify(await everything(store));
  dying = stop === 'unclean';
  await (dying ? commit(store, put('a', 4)).catch(() => {}) : store.close());
  return { files: await readFiles(fs), expected };
}

/** A flipped bit in each byte (every bit, with `ALL_BITS=1`), every shorter length, and every sector zeroed or taken from elsewhere. */
function* damages(bytes: Buffer, others: readonly Buffer[]): Iterable<Buffer> {
  for (let offset = 0; offset < bytes.length; offset++) {
    yield bytes.subarray(0, offset);
    for (const bit of process.env.ALL_BITS ? Array(8).keys() : [offset % 8]) {
      const flipped = Buffer.from(bytes);
      flipped[offset]! ^= 1 << bit;
      yield flipped;
    }
  }
  for (const other of [Buffer.alloc(1), ...others]) {
    for (let from = 0; from < other.length; from += SECTOR_BYTES) {
      for (let to = 0; to < bytes.length; to += SECTOR_BYTES) {
        const misplaced = Buffer.from(bytes).fill(0, to, Math.min(bytes.length, to + SECTOR_BYTES));
        other.copy(misplaced, to, from, from + SECTOR_BYTES);
        yield misplaced;
      }
    }
  }
}

const nothing = async () => {};

/** Serves the files and ignores writes. Recovery never reads what it wrote, and this is quick. */
function frozen(files: Files): FileSystem {
  const file = {
    write: async ({ length }: Uint8Array) => length,
    truncate: nothing,
    sync: nothing,
    close: nothing,
  };
  return {
    lock: async () => ({ release: nothing }),
    list: async () => Object.keys(files),
    stat: async () => ({ kind: 'file', size: 1 }),
    readFile: async (path) =>
      files[path.slice(DIR.length + 1)] ?? Promise.reject(systemError('ENOENT')),
    open: async () => ({ ...file, read: async () => new Uint8Array() }),
    mkdir: nothing,
    rmdir: nothing,
    rename: nothing,
    link: nothing,
    unlink: nothing,
    syncDirectory: nothing,
  };
}

async function sweep(
  files: Files,
  foreign: Files,
  expected: string,
  read: (fs: FileSystem) => Promise<unknown>,
): Promise<void> {
  expect(JSON.stringify(await read(frozen(files)))).toBe(expected);
  const others = [...Object.values(files), ...Object.values(foreign)];
  const wrong: string[] = [];
  let detected = 0;
  for (const [name, bytes] of Object.entries(files)) {
    for (const damaged of damages(bytes, others)) {
      const found = await read(frozen({ ...files, [name]: damaged })).catch((error) => error);
      if (found instanceof CorruptionError && found.file.startsWith(`${DIR}/`)) detected++;
      else if (JSON.stringify(found) !== expected) wrong.push(`${name}: ${damaged} gave ${found}`);
    }
  }
  expect(wrong.slice(0, 3)).toEqual([]);
  expect(detected).toBeGreaterThan(500);
}

describe.each(PROTOCOLS)('%s', (protocol) => {
  test.each(['clean', 'unclean'])(
    'after a stop that is %s, damage is harmless or named',
    async (stop) => {
      const { files, expected } = await smallStore(protocol, stop);
      // Sectors of an empty store are the most dangerous: they are valid, and say that nothing is there.
      const empty = memoryFileSystem();
      await openStore({ fs: empty, protocol });
      await sweep(files, await readFiles(empty), expected, async (fs) =>
        everything(await openStore({ fs })),
      );
    },
  );

  test('a missing file is reported', async () => {
    const { files } = await smallStore(protocol, 'clean');
    for (const name of Object.keys(files)) {
      const { [name]: _missing, ...rest } = files;
      await expect(openStore({ fs: await withFiles(rest), protocol })).rejects.toThrow(
        `${DIR}/${name} is damaged at offset 0: it is missing`,
      );
    }
  });

  test('a newer format is refused as such', async () => {
    const bytes = new Encoder(['{"powercut":"any","version":3}']).toBuffer();
    const files: Files =
      protocol === 'wal'
        ? { log: Buffer.concat([Buffer.alloc(SECTOR_BYTES), bytes]) }
        : { manifest: bytes };
    await expect(openStore({ fs: await withFiles(files) })).rejects.toThrow(UnsupportedFormatError);
  });
});

test('damage to the last commit names its line, and the log is left as it was', async () => {
  const { files } = await smallStore('wal', 'clean');
  const log = files.log!;
  log[log.length - 5]! ^= 1;
  const fs = await withFiles(files);
  const offset = log.lastIndexOf('\n', -2) + 1;
  await expect(openStore({ fs })).rejects.toMatchObject({ file: `${DIR}/log`, offset });
  expect(await readFiles(fs)).toEqual(files);
});

test('damage to a snapshot is harmless or named', async () => {
  const fs = memoryFileSystem();
  const store = await openStore({ fs, protocol: 'manifest' });
  await (await store.transact([put('a')])).persist('/older');
  await (await store.transact([put('b')])).persist('/newer');
  await sweep(
    await readFiles(fs, '/newer'),
    await readFiles(fs, '/older'),
    JSON.stringify(await contents(store)),
    async (damaged) => contents(await load(DIR, { fs: damaged })),
  );
});
