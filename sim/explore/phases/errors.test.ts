import fs from 'node:fs';
import { expect, test } from 'vitest';
import { crashTest } from '../../campaign/crash-test.js';

const save = (close) =>
  crashTest({
    faults: ['disk-full'],
    setup: ({ dir }) => fs.writeFileSync(`${dir}/f`, 'old'),
    run({ dir }) {
      const fd = fs.openSync(`${dir}/t`, 'w');
      fs.writeFileSync(fd, 'new');
      close(fd);
      fs.renameSync(`${dir}/t`, `${dir}/f`);
    },
    verify: ({ dir }) => ['old', 'new'].includes(fs.readFileSync(`${dir}/f`, 'utf8')),
  });

test('an error at close that is swallowed loses the write with no crash', async () => {
  const careless = (fd) => {
    try {
      fs.closeSync(fd);
    } catch {}
  };
  await expect(save(careless)).rejects.toThrow(
    /close t.*on NFS, which now drops[^]*takes the error above/,
  );
  expect((await save(fs.closeSync)).crashStates).toBeGreaterThan(0);
});

test('an error at close takes back no write that was acknowledged', async () => {
  const { crashStates } = await crashTest({
    faults: ['disk-full'],
    run({ dir, ack }) {
      const fd = fs.openSync(`${dir}/log`, 'a');
      fs.writeFileSync(fd, 'entry');
      ack('entry');
      fs.closeSync(fd);
    },
    verify: ({ dir, acked }) =>
      acked.length === 0 || fs.readFileSync(`${dir}/log`, 'utf8') === 'entry',
  });
  expect(crashStates).toBeGreaterThan(0);
});
