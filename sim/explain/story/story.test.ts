import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { subjectOfAdapter } from '../../../properties/adapters/load-adapter.js';
import { flawedLog } from '../../../properties/testing/flawed-log.js';
import { runCampaign } from '../../campaign/campaign.js';
import { crashTest } from '../../campaign/crash-test.js';
import { storyBody } from './text.js';

const put = (key, bytes = 8) => ({ op: 'put', key, bytes });

/** With no workload, it takes a long one. */
async function storiesOf(adapter, faults, workload) {
  const subject = await subjectOfAdapter(adapter, 'store');
  const fixed = workload && {
    workloads: [fc.constant({ setup: [], resume: [], ...workload })],
  };
  const { failures } = await runCampaign(
    { ...subject, ...fixed },
    { seed: 15, disk: 'posix', faults, runs: 1, size: workload ? undefined : { operations: 16 } },
  );
  return failures.map(({ story }) => story);
}

const messageOf = (options) =>
  crashTest({ faults: ['power-loss'], ...options }).then(
    expect.unreachable,
    ({ message }) => message,
  );

test('a rewrite on every twelfth write is found, and the writes before it are abridged', async () => {
  const [story] = await storiesOf(flawedLog({ rewritesEvery: 12 }), ['kill']);
  expect(story.cause).toContain('written in place');
  expect(storyBody(story)).toMatch(
    /8 more operations … acknowledged[^]*put \w+ = v12 .* in flight/,
  );
});

test('a write after a torn tail is not blamed for its loss', async () => {
  const [{ cause, timeline }] = await storiesOf(
    flawedLog({ keepsTornTail: true }),
    ['power-loss'],
    {
      work: [put('a')],
    },
  );
  expect(cause).toContain('torn tail');
  expect(timeline.filter(({ kind }) => kind === 'call')).toMatchObject([
    { text: 'create log', note: undefined },
    { text: 'write log, 26 bytes at 0', note: expect.stringContaining('left half done') },
    { text: 'write log, 26 bytes at 26', note: undefined },
    { text: 'fdatasync log' },
  ]);
});

test('a temporary file that is listed as a key is one cause, whatever left it there', async () => {
  const listsAll = {
    open: ({ dir }) => ({
      keys: () => fs.readdirSync(dir),
      get: (key) =>
        fs.readdirSync(dir).includes(key) ? fs.readFileSync(`${dir}/${key}`, 'utf8') : undefined,
      put(key, value) {
        try {
          fs.writeFileSync(`${dir}/${key}.tmp`, value);
          fs.renameSync(`${dir}/${key}.tmp`, `${dir}/${key}`);
        } catch (error) {
          fs.unlinkSync(`${dir}/${key}.tmp`);
          throw error;
        }
      },
    }),
  };
  const stories = await storiesOf(listsAll, ['kill', 'io-error'], { work: [put('a')] });
  expect(stories.map(({ faults }) => faults.join()).toSorted()).toEqual(['io-error', 'kill']);
  expect([...new Set(stories.map(({ cause }) => cause))]).toEqual([
    expect.stringContaining('temporary file taken for data'),
  ]);
});

test('a file that a power loss spared is not blamed for a name that it took', async () => {
  const message = await messageOf({
    run({ dir }) {
      const diary = fs.openSync(`${dir}/diary`, 'w');
      fs.writeFileSync(`${dir}/data`, '');
      fs.writeFileSync(`${dir}/pointer`, '');
      fs.writeSync(diary, 'done');
    },
    verify: ({ dir }) => fs.existsSync(`${dir}/data`) || !fs.existsSync(`${dir}/pointer`),
  });
  expect(message).toMatch(/create data .*no directory fsync after it/);
  expect(message).toContain('not seen to fail on default ext4');
});

test('damage that ext4 rules out is not said to happen there', async () => {
  const message = await messageOf({
    setup: ({ dir }) => fs.writeFileSync(`${dir}/f`, 'old'),
    run({ dir, ack }) {
      fs.writeFileSync(`${dir}/tmp`, 'new');
      fs.renameSync(`${dir}/tmp`, `${dir}/f`);
      ack('saved');
    },
    verify: ({ dir, acked }) =>
      ['new', acked.length === 0 && 'old'].includes(fs.readFileSync(`${dir}/f`, 'utf8')),
  });
  expect(message).toMatch(
    /POWER LOSS: f (has zeros|is empty)[^]*On default ext4 the same operations fail too/,
  );
});

test('a line that only passes calls on is passed over', async () => {
  const retrying = (name, ...args) => fs[name](...args);
  const message = await messageOf({
    run({ dir }) {
      retrying('writeFileSync', `${dir}/tmp`, 'new');
      retrying('renameSync', `${dir}/tmp`, `${dir}/f`);
    },
    verify: ({ dir }) =>
      !fs.existsSync(`${dir}/f`) || fs.readFileSync(`${dir}/f`, 'utf8') === 'new',
  });
  const lineOf = (call) => Number(new RegExp(`${call}.*story.test.ts:(\\d+)`).exec(message)[1]);
  expect(lineOf('rename tmp')).toBe(lineOf('write tmp') + 1);
});

test('an error is told with its cause', async () => {
  const message = await messageOf({
    run: () => Promise.reject(new Error('cannot save', { cause: new RangeError('too big') })),
    verify() {},
  });
  expect(message).toMatch(
    /cannot save, caused by RangeError: too big\s+\(sim\S+story.test.ts:\d+\)/,
  );
});
