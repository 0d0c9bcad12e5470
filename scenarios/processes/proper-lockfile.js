// A JSON file that is read, changed and replaced under a lock of proper-lockfile.
import fs from 'node:fs';
import lockfile from 'proper-lockfile';

const LOCKING = { realpath: false, retries: { retries: 100, minTimeout: 20, maxTimeout: 500 } };

function sync(path) {
  const fd = fs.openSync(path, 'r');
  try {
    fs.fsyncSync(fd);
  } finally {
    fs.closeSync(fd);
  }
}

function load(file) {
  try {
    return JSON.parse(fs.readFileSync(file, 'utf8'));
  } catch (error) {
    if (error.code === 'ENOENT') return {};
    throw error;
  }
}

export default {
  name: 'proper-lockfile',
  processes: 2,
  waive: ['corruption-detection'],
  open({ dir }) {
    const file = `${dir}/db.json`;
    return {
      get: (key) => load(file)[key],
      async put(key, value) {
        const release = await lockfile.lock(file, LOCKING);
        try {
          const temporary = `${file}.${process.pid}.tmp`;
          fs.writeFileSync(temporary, JSON.stringify({ ...load(file), [key]: value }));
          sync(temporary);
          fs.renameSync(temporary, file);
          sync(dir);
        } finally {
          await release();
        }
      },
    };
  },
};
