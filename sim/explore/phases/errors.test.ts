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

test('a rename that finds the disk full takes back no write, so to retry it is safe', async () => {
  const { crashStates } = await crashTest({
    faults: ['disk-full'],
    run({ dir }) {
      fs.writeFileSync(`${dir}/t`, 'new');
      try {
        fs.renameSync(`${dir}/t`, `${dir}/f`);
      } catch {
        fs.renameSync(`${dir}/t`, `${dir}/f`);
      }
    },
    verify: ({ dir }) =>
      !fs.existsSync(`${dir}/f`) || fs.readFileSync(`${dir}/f`, 'utf8') === 'new',
  });
  expect(crashStates).toBeGreaterThan(0);
});
