// A small store that holds under every fault, with its adapter. Each comment names what a line is for.
import { createHash } from 'node:crypto';
import { open, readFile, rename } from 'node:fs/promises';
import { join } from 'node:path';

const checksum = (text) => createHash('sha256').update(text).digest('hex');

async function load(dir) {
  let contents;
  try {
    contents = await readFile(join(dir, 'data'), 'utf8');
  } catch (error) {
    // io-error: no other error means that the store is empty.
    if (error.code === 'ENOENT') return new Map();
    throw error;
  }
  const [sum, text = ''] = contents.split('\n');
  // corruption
  if (sum !== checksum(text)) throw new Error('The data file is damaged.');
  return new Map(JSON.parse(text));
}

async function save(dir, entries) {
  const text = JSON.stringify([...entries]);
  // kill: the old file stays whole until the new one is.
  // disk-full: writeFile goes on after a short write, and so meets the error.
  await synced(join(dir, 'data.tmp'), 'w', (file) => file.writeFile(`${checksum(text)}\n${text}`));
  await rename(join(dir, 'data.tmp'), join(dir, 'data'));
  // power-loss: the bytes were synced before the rename, and the rename is synced here.
  await synced(dir, 'r');
}

async function synced(path, flags, write) {
  const file = await open(path, flags);
  try {
    await write?.(file);
    await file.sync();
  } finally {
    await file.close();
  }
}

export default {
  name: 'example-store',
  async open({ dir }) {
    let entries = await load(dir);
    let queue = Promise.resolve();

    async function commit(writes) {
      const next = new Map(entries);
      for (const { type, key, value } of writes) {
        if (type === 'put') next.set(key, value);
        else next.delete(key);
      }
      await save(dir, next);
      entries = next;
    }

    function batch(writes) {
      // overlap: one commit at a time.
      const done = queue.then(() => commit(writes));
      queue = done.catch(() => {});
      return done;
    }

    return {
      get: (key) => entries.get(key),
      put: (key, value) => batch([{ type: 'put', key, value }]),
      delete: (key) => batch([{ type: 'delete', key }]),
      keys: () => entries.keys(),
      batch,
    };
  },
};
