/** A log that is folded into a snapshot at every so many writes, and holds but for the flaw that it is given. */
import fs from 'node:fs';

function sync(path) {
  const fd = fs.openSync(path, 'r');
  fs.fsyncSync(fd);
  fs.closeSync(fd);
}

function read(path) {
  try {
    return fs.readFileSync(path, 'utf8');
  } catch (error) {
    if (error.code === 'ENOENT') return '';
    throw error;
  }
}

/** `counts` is what sets a snapshot off: the `keys` on disk, the `writes` since the store was opened, or `idleness`. */
export function growingStore({ every = 100, counts = 'keys', flaw = '' }) {
  return {
    open({ dir }) {
      function replace(name, text, isSynced = true) {
        fs.writeFileSync(`${dir}/tmp`, text);
        if (isSynced) sync(`${dir}/tmp`);
        fs.renameSync(`${dir}/tmp`, `${dir}/${name}`);
        sync(dir);
      }
      function fold() {
        const kept = [...data].slice(flaw === 'drops a key' ? 1 : 0);
        try {
          replace('snapshot', JSON.stringify(kept), flaw !== 'skips the fsync');
        } catch (error) {
          if (flaw !== 'swallows an error') throw error;
        }
        replace('log', '');
      }

      const data = new Map(JSON.parse(read(`${dir}/snapshot`) || '[]'));
      const [log] = /^(\["\w+","[\w-]+"\]\n)*/.exec(read(`${dir}/log`));
      for (const line of log.split('\n').slice(0, -1)) data.set(...JSON.parse(line));
      replace('log', log);
      let [writes, isStuck, timer] = [0, false, undefined];
      return {
        get: (key) => data.get(key),
        put(key, value) {
          if (isStuck) throw new Error('reopen the store');
          isStuck = true;
          fs.appendFileSync(`${dir}/log`, `${JSON.stringify([key, value])}\n`);
          sync(`${dir}/log`);
          const amounts = { keys: data.set(key, value).size, writes: ++writes };
          if (amounts[counts] % every === 0) fold();
          clearTimeout(timer);
          if (counts === 'idleness' && writes >= every) timer = setTimeout(fold, 60_000);
          isStuck = false;
        },
        close: () => clearTimeout(timer),
      };
    },
  };
}
