// A model says what each operation of a store means. Run it with `npx powercut check <this file>`.
// The manual is in node_modules/powercut/docs/models.md.
import { defineModel, fc } from 'powercut';
import fs from 'node:fs';

export default defineModel({
  name: 'my queue',
  // What your store does not promise, as 'invariant' or 'invariant/fault'. This one has no checksums.
  waive: ['corruption-detection'],
  // The state of a new store, as plain data.
  initial: [],
  // Called after each simulated crash too. Open your own store here, with all its files under `dir`.
  open: ({ dir }) => ({ dir }),
  // Gives the store's whole state, to compare with the model's.
  read: ({ dir }) => load(dir, []),

  operations: {
    push: {
      input: fc.string(), // Any generator of fast-check.
      run: ({ dir }, item) => save(dir, [...load(dir, []), item]), // What the store does.
      apply: (items, item) => [...items, item], // What that means. It changes no argument.
    },
    shift: {
      when: (items) => items.length > 0,
      run({ dir }) {
        const [first, ...rest] = load(dir, []);
        save(dir, rest);
        return first;
      },
      apply: (items) => items.slice(1),
      returns: (items) => items[0], // What `run` must give.
    },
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
