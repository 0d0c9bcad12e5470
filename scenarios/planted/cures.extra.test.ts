import { expect, test } from 'vitest';
import { replayFile } from '../../sim/campaign/replay.js';
import { readFailureFile } from '../../sim/explain/failure-file.js';
import { lineAt } from '../../sim/testing/stories.js';
import { scenarioNamed } from '../index.js';
import { BUGS, failureFileOf, plant } from './plant.js';

// Each bug that takes a sync away, with the sync that cures it, and a line on the way to its place.
// prettier-ignore
const CURES = [
  ['rename-without-file-fsync', 'sync-file', /writeAll\(file, /],
  ['rename-without-directory-fsync', 'sync-directory', /replace\(MANIFEST/],
  ['acknowledge-before-fsync', 'sync-file', /writeAll\(this\.file/],
  ['recovery-shows-unsynced', 'sync-file', /\.(open|readFile)\(/],
  ['snapshot-name-unsynced', 'sync-directory', /target\.make\(\)/],
];

test.each(CURES)('the cure of %s is a %s at the right place', async (name, kind, place) => {
  const file = failureFileOf(name, Object.keys(BUGS[name].caughtBy)[0]);
  const saved = readFailureFile(file);
  const subject = scenarioNamed(saved.subject.scenario, await plant(name));
  const { failures } = await replayFile(subject, file, saved);
  const { outcome, changes } = failures[0].story.cure;
  const lines = changes
    .filter((one) => one.kind === kind)
    .flatMap(({ site, caller }) => [site, caller].map(lineAt));
  expect([outcome, lines]).toEqual([
    'holds',
    expect.arrayContaining([expect.stringMatching(place)]),
  ]);
});
