// What the example stores share.
import { closeSync, fsyncSync, openSync, renameSync, writeFileSync } from 'node:fs';
import { createHash } from 'node:crypto';

export const checksum = (text) => createHash('sha256').update(text).digest('hex').slice(0, 16);

export function sync(path) {
  const fd = openSync(path, 'r');
  try {
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}

/** Whatever happens, the file has its old contents or its new ones. */
export function replace(dir, name, text) {
  writeFileSync(`${dir}/temporary`, text);
  sync(`${dir}/temporary`);
  renameSync(`${dir}/temporary`, `${dir}/${name}`);
  sync(dir);
}

/** After a failed write, nobody knows what is on disk. So refuse the writes that would build on it. */
export function stopOnError() {
  let isStopped = false;
  return (write) =>
    (...args) => {
      if (isStopped) throw new Error('A write has failed. Open the store again.');
      isStopped = true;
      const result = write(...args);
      isStopped = false;
      return result;
    };
}
