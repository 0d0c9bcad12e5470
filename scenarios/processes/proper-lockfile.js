// A JSON file that is read, changed and replaced under a lock of proper-lockfile.
import lockfile from 'proper-lockfile';
import { load, replace } from './json-file.js';

const LOCKING = { realpath: false, retries: { retries: 100, minTimeout: 20, maxTimeout: 500 } };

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
          replace(file, { ...load(file), [key]: value });
        } finally {
          await release();
        }
      },
    };
  },
};
