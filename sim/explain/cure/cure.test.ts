import fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { subjectOfAdapter } from '../../../properties/adapters/load-adapter.js';
import { flawedStore } from '../../../properties/testing/flawed-store.js';
import { htmlReport } from '../../../reports/page/index.js';
import { terminalReport } from '../../../reports/terminal.js';
import { patternOf } from '../../base/amendments.js';
import { runCampaign } from '../../campaign/campaign.js';
import { resultsSchema } from '../../results/results.js';
import { failureOf, lineAt, read, storiesOf, sync } from '../../testing/stories.js';
import { describeDisks } from '../story/text.js';

const holding = (text) => ({ setup: ({ dir }) => fs.writeFileSync(`${dir}/f`, text) });
const oldOrNew = ({ dir, acked }) =>
  ['new', acked.length === 0 && 'old'].includes(read(`${dir}/f`));
const changesOf = ({ cure }) => cure.changes.map(({ kind, call }) => `${kind} ${call}`).toSorted();

const replacing = ({ file = false, directory = false } = {}) => ({
  ...holding('old'),
  faults: ['power-loss'],
  run({ dir, ack }) {
    fs.writeFileSync(`${dir}/diary`, 'of no concern');
    fs.writeFileSync(`${dir}/t`, 'new');
    if (file) sync(`${dir}/t`);
    fs.renameSync(`${dir}/t`, `${dir}/f`);
    if (directory) sync(dir);
    ack('saved');
  },
  verify: oldOrNew,
});

describe('a tested cure', () => {
  test.each([
    [{}, ['sync-directory rename', 'sync-file write']],
    [{ file: true }, ['sync-directory rename']],
    [{ directory: true }, ['sync-file write']],
  ])('has just the syncs that are missing, with %o', async (has, missing) => {
    const [story, ...others] = await storiesOf(replacing(has));
    expect([story.cure.outcome, changesOf(story), others]).toEqual(['holds', missing, []]);
    expect(story.fix.includes('Windows')).toBe(!has.directory);
  });

  test('is in the results, the terminal and the page', async () => {
    const { results } = await failureOf(replacing());
    expect(resultsSchema.parse(JSON.parse(JSON.stringify(results))).subjects[0].cure.holds).toEqual(
      [{ invariant: 'verify', faults: ['power-loss'] }],
    );
    for (const report of [terminalReport(results), htmlReport(results)]) {
      expect(report).toContain('With these 2 changes, verify held');
      expect(report).toContain('With these 2 fsyncs in crashTest, verify holds under power-loss');
    }
  });

  test('for a file under O_DSYNC is a sync of its directory alone', async () => {
    const { O_CREAT, O_DSYNC, O_WRONLY } = fs.constants;
    const [story] = await storiesOf({
      faults: ['power-loss'],
      run({ dir, ack }) {
        fs.writeSync(fs.openSync(`${dir}/f`, O_CREAT | O_WRONLY | O_DSYNC), 'new');
        ack('saved');
      },
      verify: ({ dir, acked }) => acked.length === 0 || read(`${dir}/f`) === 'new',
    });
    expect(changesOf(story)).toEqual(['sync-directory open']);
  });

  test('finishes a short write', async () => {
    const [story] = await storiesOf({
      ...replacing(),
      faults: ['disk-full'],
      run({ dir }) {
        fs.writeSync(fs.openSync(`${dir}/t`, 'w'), 'new');
        fs.renameSync(`${dir}/t`, `${dir}/f`);
      },
    });
    expect([story.cure.outcome, changesOf(story)]).toEqual(['holds', ['finish-write write']]);
  });

  test('passes on an error that was taken for a missing file', async () => {
    const [story] = await storiesOf({
      ...holding('old'),
      faults: ['io-error'],
      run: ({ dir }) => fs.existsSync(`${dir}/f`) || fs.writeFileSync(`${dir}/f`, ''),
      verify: oldOrNew,
    });
    expect([story.cure.outcome, changesOf(story)]).toEqual(['holds', ['pass-error stat']]);
    expect(story.timeline).toContainEqual(expect.objectContaining({ text: 'open and truncate f' }));
  });

  test('passes on all the errors of one line by one change', async () => {
    const [story] = await storiesOf({
      ...replacing(),
      faults: ['io-error'],
      run({ dir, ack }) {
        try {
          fs.writeFileSync(`${dir}/t`, 'new');
        } catch {
          // This is the mistake.
        }
        ack('saved');
      },
      verify: ({ dir, acked }) => acked.length === 0 || read(`${dir}/t`) === 'new',
    });
    expect(story.cure).toMatchObject({ outcome: 'holds', changes: [{ kind: 'pass-error' }] });
  });

  test('passes on an error though the operations then fail in a way that has no cure', async () => {
    const open = ({ dir }) => {
      const all = JSON.parse(read(`${dir}/all`) || '{}');
      return {
        get: (key) => all[key],
        put: (key, value) => {
          fs.writeFileSync(`${dir}/all`, JSON.stringify({ ...all, [key]: value }));
          all[key] = value;
        },
      };
    };
    const [setup, work] = ['a', 'b'].map((key) => [{ op: 'put', key, bytes: 8 }]);
    const workloads = [fc.constant({ setup, work, resume: [] })];
    const { failures } = await runCampaign(
      { ...(await subjectOfAdapter({ open }, 'store')), workloads, resumes: false },
      { seed: 1, disk: 'posix', faults: ['io-error'], runs: 1 },
    );
    const stories = failures
      .map(({ story }) => story)
      .filter(({ invariant }) => invariant === 'settled-data');
    expect(stories.map((story) => [story.cure.outcome, changesOf(story)])).toEqual([
      ['partial', ['pass-error stat']],
      ['none', []],
    ]);
  });

  test('leaves out an unlink before a rename', async () => {
    const [story] = await storiesOf({
      ...replacing(),
      faults: ['kill'],
      run({ dir }) {
        fs.writeFileSync(`${dir}/t`, 'new');
        fs.unlinkSync(`${dir}/f`);
        fs.renameSync(`${dir}/t`, `${dir}/f`);
      },
    });
    expect([story.cure.outcome, changesOf(story)]).toEqual(['holds', ['omit unlink']]);
  });

  test('names the line that asked for the unlink, and not a wrapper on the way', async () => {
    const wrapped = (job, ...args) => job(...args);
    const remove = (path) => wrapped(fs.unlinkSync, path);
    const [story] = await storiesOf({
      ...replacing(),
      faults: ['kill'],
      run({ dir }) {
        wrapped(fs.writeFileSync, `${dir}/t`, 'new');
        wrapped(remove, `${dir}/f`);
        wrapped(fs.renameSync, `${dir}/t`, `${dir}/f`);
      },
    });
    const [{ site, caller }] = story.cure.changes;
    expect([site, caller].map(lineAt)).toEqual([
      expect.stringContaining('fs.unlinkSync'),
      expect.stringContaining('wrapped(remove'),
    ]);
  });

  test('syncs after the rename that is lost, and not after a removal that is lost with it', async () => {
    const [story] = await storiesOf({
      faults: ['power-loss'],
      setup: ({ dir }) =>
        ['f', 't', 'a', 'b'].forEach((one) => fs.writeFileSync(`${dir}/${one}`, one)),
      run({ dir }) {
        fs.renameSync(`${dir}/t`, `${dir}/f`);
        fs.unlinkSync(`${dir}/a`);
        fs.unlinkSync(`${dir}/b`);
      },
      verify: ({ dir }) => read(`${dir}/f`) === 't' || !read(`${dir}/a`) || !!read(`${dir}/b`),
    });
    expect(changesOf(story)).toEqual(['sync-directory rename']);
  });

  test('keeps two operations apart', async () => {
    const subject = await subjectOfAdapter(flawedStore('has no queue'), 'store');
    const work = [
      { op: 'put', key: 'a', bytes: 8 },
      { op: 'put', key: 'b', bytes: 8, join: 'with' },
    ];
    const { failures } = await runCampaign(
      { ...subject, workloads: [fc.constant({ setup: [], work, resume: [] })], resumes: false },
      { seed: 1, disk: 'posix', faults: ['overlap'], runs: 1 },
    );
    expect(failures[0].story).toMatchObject({
      cure: { outcome: 'holds' },
      fix: expect.stringMatching(/^Keep put and another put apart/),
    });
  });
});

describe('no sync is given as the cure', () => {
  const inPlace = {
    ...replacing(),
    run({ dir, ack }) {
      fs.writeSync(fs.openSync(`${dir}/f`, 'r+'), 'n'.repeat(1024), 0);
      ack('saved');
    },
    setup: holding('o'.repeat(1024)).setup,
  };

  test('of a write that tears before any sync can follow it', async () => {
    const { violations, results } = await failureOf({
      ...inPlace,
      verify: ({ dir }) => /^(o+|n+)$/.test(read(`${dir}/f`)),
    });
    expect(violations.map(({ story }) => story.cure)).toMatchObject([
      { outcome: 'none', ruledOut: ['sync'] },
    ]);
    expect(violations[0].story.fix).toMatch(/^A guess, not tested. The only copy/);
    expect(results.subjects[0].cure).toBeUndefined();
  });

  test('when there is no time to try it, nor to try ext4', async () => {
    const subject = await subjectOfAdapter(flawedStore('skips the file fsync'), 'store');
    const { failures, cure } = await runCampaign(subject, {
      seed: 1,
      disk: 'posix',
      faults: ['power-loss'],
      runs: 1,
      deadlines: { exploreMs: Infinity, foundMs: 0, shrinkMs: 0 },
    });
    const [{ story }] = failures;
    expect([story.cure.outcome, cure]).toEqual(['not-tried', undefined]);
    expect(story.fix).toMatch(/^A guess, not tested. fsync /);
    expect(describeDisks(story)).toMatch(/can happen on ext4|not tried/);
  });
});

describe('one run', () => {
  const twoFiles = {
    faults: ['power-loss'],
    setup: ({ dir }) => ['log', 'index'].forEach((name) => fs.writeFileSync(`${dir}/${name}`, '')),
    run({ dir, ack }) {
      fs.appendFileSync(`${dir}/log`, 'entry');
      ack('log');
      fs.appendFileSync(`${dir}/index`, 'entry');
      ack('index');
    },
    verify({ dir, acked }) {
      const lost = acked.find((name) => read(`${dir}/${name}`) !== 'entry');
      if (lost) throw new Error(`the ${lost} is lost`);
    },
  };

  test('shows what lies behind a cure, as a failure of the code as it is', async () => {
    const stories = await storiesOf(twoFiles);
    expect(stories.map(({ found, cure }) => [/the \w+/.exec(found)[0], cure.outcome])).toEqual([
      ['the log', 'partial'],
      ['the index', 'holds'],
    ]);
    expect(stories[1].cure.withOthers).toBe(true);
    expect(stories[1].timeline.map(({ text }) => text).join()).not.toContain('fsync');
  });

  test('tells failures with no cure apart by what was found', async () => {
    const { failures } = await runCampaign(
      {
        ...(await subjectOfAdapter(
          {
            open({ dir }) {
              if (fs.existsSync(`${dir}/two`)) throw new Error('the second step is unfinished');
              if (fs.existsSync(`${dir}/one`)) throw new Error('the first step is unfinished');
              return {
                get: (key) => read(`${dir}/${key}`),
                put(key, value) {
                  fs.writeFileSync(`${dir}/one`, value);
                  fs.renameSync(`${dir}/one`, `${dir}/two`);
                  fs.renameSync(`${dir}/two`, `${dir}/${key}`);
                },
              };
            },
          },
          'store',
        )),
        workloads: [
          fc.constant({ setup: [], work: [{ op: 'put', key: 'a', bytes: 8 }], resume: [] }),
        ],
      },
      { seed: 1, disk: 'posix', faults: ['kill'], runs: 1 },
    );
    expect(failures.map(({ story }) => /first|second/.exec(story.found)[0])).toEqual([
      'first',
      'second',
    ]);
  });
});

test.each([
  ['/db/000003.log', '/db/*.log'],
  ['/db/MANIFEST-000002', '/db/MANIFEST-*'],
  ['/objects/0c/tmp_obj_Bx9Gkj', '/objects/*/tmp_obj_*'],
  ['/sedRb7F3v', '/sed*'],
  ['/data.sqlite3-wal', '/data.sqlite3-wal'],
  ['/17', '/17'],
])('the files like %s are %s', (path, pattern) => expect(patternOf(path)).toBe(pattern));
