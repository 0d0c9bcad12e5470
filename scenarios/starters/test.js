// A crash test of one function. Run it with `node --test <this file>`, or move it to your own test runner.
// The manual is in node_modules/powercut/docs/crash-test.md. Import powercut before the code that it tests.
import { crashTest } from 'powercut';
import assert from 'node:assert';
import fs from 'node:fs';
import { test } from 'node:test';

test('settings survive a crash', async () => {
  await crashTest({
    // What is on the disk beforehand. Keep every file under `dir`, which is simulated.
    setup: ({ dir }) => save(dir, 'old'),

    // The code under test. Call `ack` where its user would be told that the work is done.
    run({ dir, ack }) {
      save(dir, 'new');
      ack('saved');
    },

    // Called on each state that a fault can leave, with the labels that were acknowledged before it.
    verify({ dir, acked }) {
      const allowed = acked.includes('saved') ? ['new'] : ['old', 'new'];
      assert(allowed.includes(load(dir)), 'the settings are lost');
    },
  });
});

// The rest stands in for your code.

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
