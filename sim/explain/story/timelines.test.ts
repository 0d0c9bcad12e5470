import assert from 'node:assert';
import fs from 'node:fs';
import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { failureOf, read, sync } from '../../testing/stories.js';

const ignoring = (action) => {
  try {
    return action();
  } catch {
    return undefined;
  }
};

test('an error that lasts is said to strike the clearing up too', async () => {
  const { message } = await failureOf({
    faults: ['io-error'],
    run({ dir }) {
      ignoring(() => {
        fs.writeFileSync(`${dir}/tmp`, 'new');
        fs.renameSync(`${dir}/tmp`, `${dir}/f`);
      });
      ignoring(() => fs.unlinkSync(`${dir}/tmp`));
    },
    verify: ({ dir }) => !fs.existsSync(`${dir}/tmp`),
  });
  expect(message).toMatch(/later calls fail too: unlink|unlink tmp .*← EIO/);
});

test('a file that could not be read is shown being replaced', async () => {
  const { message } = await failureOf({
    faults: ['io-error'],
    setup: ({ dir }) => fs.writeFileSync(`${dir}/f`, 'old'),
    run({ dir, ack }) {
      const text = ignoring(() => fs.readFileSync(`${dir}/f`, 'utf8')) ?? '';
      fs.writeFileSync(`${dir}/tmp`, `${text} new`);
      fs.renameSync(`${dir}/tmp`, `${dir}/f`);
      ack('saved');
    },
    verify: ({ dir, acked }) => assert.equal(read(`${dir}/f`), acked[0] ? 'old new' : 'old'),
  });
  expect(message).toMatch(/ f .*← EIO[^]*rename tmp → f/);
});

test('the removal of a file that recovery misses is shown, however early it came', async () => {
  const { message } = await failureOf({
    faults: ['power-loss'],
    setup({ dir }) {
      fs.mkdirSync(`${dir}/tables`);
      fs.writeFileSync(`${dir}/tables/1`, '');
      fs.writeFileSync(`${dir}/tables/2`, '');
      fs.writeFileSync(`${dir}/current`, '1');
    },
    run({ dir, ack }) {
      fs.writeFileSync(`${dir}/tmp`, '2');
      sync(`${dir}/tmp`);
      fs.renameSync(`${dir}/tmp`, `${dir}/current`);
      fs.unlinkSync(`${dir}/tables/1`);
      ack('merged');
    },
    verify: ({ dir }) => void fs.readFileSync(`${dir}/tables/${read(`${dir}/current`)}`),
  });
  expect(message).toMatch(/unlink tables\/1 .*← .*recovery looks for this file/);
});

test('an error that nobody catches prints its story, and not its data', async () => {
  const error = await failureOf({
    faults: ['kill'],
    run: ({ dir }) => fs.writeFileSync(`${dir}/f`, 'new'),
    verify: ({ dir }) => read(`${dir}/f`) !== '',
  });
  expect(error.violations).toHaveLength(1);
  expect(inspect(error)).not.toContain('timeline:');
});

test('a write through a descriptor is shown under the name that its file has by then', async () => {
  const { message } = await failureOf({
    faults: ['power-loss'],
    run({ dir, ack }) {
      const fd = fs.openSync(`${dir}/draft`, 'w');
      fs.renameSync(`${dir}/draft`, `${dir}/log`);
      sync(dir);
      fs.writeSync(fd, 'new');
      ack('saved');
    },
    verify: ({ dir, acked }) => acked.length === 0 || read(`${dir}/log`) === 'new',
  });
  expect(message).toMatch(/write log, 3 bytes[^]*fsync log after the write/);
});
