// An adapter teaches powercut a store of keys and values. Run it with `npx powercut check <this file>`.
// The manual is in node_modules/powercut/docs/adapters.md.
import { defineAdapter } from 'powercut';
import fs from 'node:fs';

export default defineAdapter({
  name: 'my store',
  // What your store does not promise, as 'invariant' or 'invariant/fault'. This one has no checksums.
  waive: ['corruption-detection'],
  // processes: 2, // Opens the store in two processes at once.
  // native: true, // For a store on a native addon.

  // Called after each simulated crash too. Open your own store here, with all its files under `dir`.
  open({ dir }) {
    return {
      // Methods may be async. A write counts as acknowledged once its method has returned.
      get: (key) => load(dir, {})[key],
      put: (key, value) => save(dir, { ...load(dir, {}), [key]: value }),
      // Optional, and each adds checks: delete, keys, batch, snapshot, compact, close.
    };
  },
});

// The rest stands in for your store.

/** Replaces a file so that a crash leaves the old contents or the new. Take a line out, and see what breaks. */
function save(dir, data) {
  fs.writeFileSync(`${dir}/data.tmp`, JSON.stringify(data), { flush: true });
  fs.renameSync(`${dir}/data.tmp`, `${dir}/data.json`);
  const directory = fs.openSync(dir, 'r');
  fs.fsyncSync(directory);
  fs.closeSync(directory);
}

function load(dir, otherwise) {
  try {
    return JSON.parse(fs.readFileSync(`${dir}/data.json`, 'utf8'));
  } catch (error) {
    if (error.code === 'ENOENT') return otherwise;
    throw error;
  }
}
