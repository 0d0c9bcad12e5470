import fs from 'node:fs';
import os from 'node:os';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { subjectOfAdapter } from '../../../properties/adapters/load-adapter.js';
import { abridge } from '../../base/describe.js';
import { runCampaign } from '../../campaign/campaign.js';
import { read, storiesOf, sync } from '../../testing/stories.js';

const write = (path, text = '') => fs.writeFileSync(path, text);
const callsOf = ({ timeline }) =>
  timeline.filter(({ kind }) => kind === 'call').map(({ text }) => text);

const GUESSES = {
  'torn tail': {
    faults: ['power-loss'],
    run({ dir }) {
      const log = fs.openSync(`${dir}/data.wal`, 'w');
      fs.writeSync(log, 'record');
      fs.fsyncSync(log);
      fs.unlinkSync(`${dir}/data.wal`);
    },
    verify({ dir }) {
      fs.readdirSync(dir);
      if (read(`${dir}/data.wal`)?.includes('\0')) throw new Error('cannot replay "data.wal"');
    },
  },
  'attributes set late': {
    run({ dir }) {
      write(`${dir}/t`, 'secret');
      fs.renameSync(`${dir}/t`, `${dir}/key`);
      fs.chmodSync(`${dir}/key`, 0o600);
    },
    verify: ({ dir }) =>
      !fs.existsSync(`${dir}/key`) || (fs.statSync(`${dir}/key`).mode & 0o77) === 0,
  },
  'half-made directory taken for whole': {
    run({ dir }) {
      fs.mkdirSync(`${dir}/store`);
      write(`${dir}/store/index`);
    },
    verify: ({ dir }) => !fs.existsSync(`${dir}/store`) || fs.existsSync(`${dir}/store/index`),
  },
  'half-made file taken for whole': {
    run({ dir, ack }) {
      const pages = fs.openSync(`${dir}/pages`, 'w');
      fs.writeSync(pages, 'header 1');
      ack('made');
      fs.writeSync(pages, '2', 7);
    },
    verify: ({ dir }) => read(`${dir}/pages`) !== '',
  },
  leftover: {
    setup: ({ dir }) => write(`${dir}/header`, '0'),
    run({ dir }) {
      const header = fs.openSync(`${dir}/header`, 'r+');
      fs.writeSync(header, '1', 0);
      fs.writeSync(header, '0', 0);
    },
    verify: ({ dir }) => read(`${dir}/header`) === '0',
  },
  'change in two steps': {
    setup: ({ dir }) => write(`${dir}/data`),
    run: ({ dir }) => (fs.renameSync(`${dir}/data`, `${dir}/old`), write(`${dir}/data`)),
    verify: ({ dir }) => fs.existsSync(`${dir}/data`),
  },
  'error mishandled': {
    faults: ['io-error'],
    setup: ({ dir }) => write(`${dir}/f`, 'old'),
    run({ dir }) {
      try {
        fs.appendFileSync(`${dir}/f`, ' new');
      } catch (error) {
        fs.unlinkSync(`${dir}/f`);
        throw error;
      }
    },
    verify: ({ dir }) => fs.existsSync(`${dir}/f`),
  },
  'clock restarts': {
    faults: ['power-loss'],
    setup: ({ dir }) => write(`${dir}/stamp`, String(os.uptime())),
    run: ({ dir }) => (write(`${dir}/f`), sync(dir)),
    verify: ({ dir }) => os.uptime() >= Number(read(`${dir}/stamp`)),
  },
};

test.each(Object.keys(GUESSES))('%s is guessed, and no deleting is advised', async (mistake) => {
  const [{ cause, fix }] = await storiesOf({ faults: ['kill'], ...GUESSES[mistake] });
  expect(cause).toMatch(new RegExp(`^${mistake}`));
  expect(fix).toMatch(/^A guess, not tested/);
  expect(fix).not.toMatch(/delete|remove|clear (it|them)|temporary file/i);
});

test('a temporary file that an error stopped short of its rename is not said to be written in place', async () => {
  const save = ({ dir }) => (write(`${dir}/t`, 'new'), fs.renameSync(`${dir}/t`, `${dir}/f`));
  const [story] = await storiesOf({
    faults: ['disk-full'],
    run: save,
    verify(context) {
      const isLeft = fs.existsSync(`${context.dir}/t`);
      save(context);
      return !isLeft;
    },
  });
  expect(story.cause).not.toContain('written in place');
});

test('a failure that fits no pattern gets no advice', async () => {
  const [story] = await storiesOf({
    faults: ['kill'],
    setup: ({ dir }) => ['a', 'b'].forEach((name) => write(`${dir}/${name}`)),
    run: ({ dir }) => ['a', 'b'].forEach((name) => fs.chmodSync(`${dir}/${name}`, 0o600)),
    verify: ({ dir }) => fs.statSync(`${dir}/a`).mode === fs.statSync(`${dir}/b`).mode,
  });
  expect([story.fix, callsOf(story)]).toEqual([undefined, ['chmod a']]);
});

test('a timeline has the call that lost the data, and names the parts of a copy', async () => {
  const [story] = await storiesOf({
    faults: ['power-loss'],
    setup: ({ dir }) => write(`${dir}/log`, 'line'),
    run({ dir }) {
      fs.copyFileSync(`${dir}/log`, `${dir}/old`);
      fs.unlinkSync(`${dir}/log`);
      write(`${dir}/diary`, 'of no concern');
    },
    verify: ({ dir }) => [read(`${dir}/log`), read(`${dir}/old`)].includes('line'),
  });
  expect(callsOf(story)).toEqual([
    'copyFile: create old',
    'copyFile: write old, 4 bytes at 0',
    'unlink log',
  ]);
});

test('a put with no condition is named beside the queue that hides it', async () => {
  const open = ({ objects }) => {
    const load = async () => JSON.parse(Buffer.from((await objects.get('all'))?.bytes ?? '{}'));
    return {
      get: async (key) => (await load())[key],
      async put(key, value) {
        await objects.put('all', Buffer.from(JSON.stringify({ ...(await load()), [key]: value })));
      },
    };
  };
  const work = [
    { op: 'put', key: 'a', bytes: 8 },
    { op: 'put', key: 'b', bytes: 8, join: 'with' },
  ];
  const workloads = [fc.constant({ setup: [], work, resume: [] })];
  const { failures } = await runCampaign(
    { ...(await subjectOfAdapter({ open }, 'store')), workloads, resumes: false },
    { seed: 1, disk: 'posix', faults: ['overlap'], runs: 1 },
  );
  expect(failures[0].story.fix).toMatch(
    /apart.*A guess, not tested. The put of all has no condition/,
  );
});

test('a long message is cut between words', () => {
  expect(abridge('cannot open the database', 18)).toBe('cannot open the …');
});
