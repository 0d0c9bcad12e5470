/** A store that appends each write to a log, and holds under kills and power losses but for its flaws. */
import { createHash } from 'node:crypto';
import fs from 'node:fs';

const checksum = (text) => createHash('md5').update(text).digest('hex').slice(0, 8);
const lineOf = (entry) => `${checksum(JSON.stringify(entry))} ${JSON.stringify(entry)}\n`;

/** The entries up to the first that is torn, and where that begins. */
function parse(log) {
  const data = new Map();
  let end = 0;
  for (const line of log.split('\n').slice(0, -1)) {
    if (checksum(line.slice(9)) !== line.slice(0, 8)) break;
    data.set(...JSON.parse(line.slice(9)));
    end += line.length + 1;
  }
  return { data, end };
}

export function flawedLog({ keepsTornTail = false, rewritesEvery = Infinity } = {}) {
  return {
    open({ dir }) {
      const file = fs.openSync(`${dir}/log`, 'a');
      fs.fsyncSync(fs.openSync(dir, 'r'));
      const { data, end } = parse(fs.readFileSync(`${dir}/log`, 'latin1'));
      if (!keepsTornTail && end < fs.fstatSync(file).size) fs.ftruncateSync(file, end);
      fs.fdatasyncSync(file);
      let writes = 0;
      let isStuck = false;

      return {
        get: (key) => data.get(key),
        put(key, value) {
          if (isStuck) throw new Error('reopen the store');
          isStuck = true;
          if (++writes % rewritesEvery === 0) {
            fs.ftruncateSync(file, 0);
            fs.writeFileSync(file, [...data].map(lineOf).join(''));
          }
          fs.writeFileSync(file, lineOf([key, value]));
          fs.fdatasyncSync(file);
          data.set(key, value);
          isStuck = false;
        },
      };
    },
  };
}
