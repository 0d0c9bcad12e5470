/** A store that offers the whole contract and holds under every fault, but for the flaws that it is given. */
import { createHash } from 'node:crypto';
import { open, readFile, rename } from 'node:fs/promises';

const checksum = (text) => createHash('md5').update(text).digest('hex');

export function flawedStore(...flaws) {
  const has = (flaw) => flaws.includes(flaw);

  async function load(dir) {
    const empty = { generation: 0, data: {} };
    const contents = await readFile(`${dir}/data`, 'utf8').catch((error) => {
      if (error.code !== 'ENOENT' && !has('takes any error for absence')) throw error;
    });
    if (contents === undefined) return empty;
    const [sum, text = ''] = contents.split('\n');
    if (sum === checksum(text) || has('skips the checksum')) return JSON.parse(text);
    if (has('starts afresh on damage')) return empty;
    throw new Error('damaged');
  }

  async function using(path, flags, use) {
    const file = await open(path, flags);
    await use(file).finally(() => file.close());
  }

  async function save(dir, state) {
    const text = JSON.stringify(state);
    const path = has('overwrites in place') ? `${dir}/data` : `${dir}/data.tmp`;
    await using(path, 'w', async (file) => {
      await file[has('ignores a short write') ? 'write' : 'writeFile'](
        `${checksum(text)}\n${text}`,
      );
      if (has('retries a failed fsync')) await file.sync().catch(() => file.sync());
      else if (!has('skips the file fsync')) await file.sync();
    });
    if (!has('overwrites in place')) await rename(path, `${dir}/data`);
    if (!has('skips the directory fsync')) await using(dir, 'r', (file) => file.sync());
  }

  return {
    async open({ dir }) {
      let state = await load(dir);
      // A process that was killed may have left a rename that nobody synced.
      if (!has('shows what is not durable')) await using(dir, 'r', (file) => file.sync());
      let queue = Promise.resolve();
      let isStuck = false;
      const pins = new Set();

      async function commit(writes) {
        if (isStuck) throw new Error('reopen the store');
        const data = { ...state.data };
        for (const { key, value } of writes) data[key] = value;
        const next = { generation: state.generation + 1, data };
        await save(dir, next).catch((error) => {
          isStuck = !has('has no queue');
          throw error;
        });
        state = next;
      }

      async function batch(writes) {
        if (has('splits a batch') && writes.length > 1) {
          for (const write of writes) await batch([write]);
          return;
        }
        const done = has('has no queue') ? commit(writes) : queue.then(() => commit(writes));
        queue = done.catch(() => {});
        if (!has('acknowledges early')) await done;
      }

      const settled = async () => (has('acknowledges early') && (await queue), state);
      return {
        get: async (key) => (await settled()).data[key],
        put: (key, value) => batch([{ key, value }]),
        delete: (key) => batch([{ key }]),
        async keys() {
          const { data } = await settled();
          return Object.keys(data).filter((key) => data[key] !== undefined);
        },
        batch,
        async snapshot() {
          const pin = { data: (await settled()).data };
          pins.add(pin);
          return { get: (key) => (has('lets writes through a pin') ? state : pin).data[key] };
        },
        compact() {
          if (has('compacts what is pinned')) for (const pin of pins) pin.data = state.data;
        },
        generation: async () => (await settled()).generation,
        close: () => queue,
      };
    },
  };
}
