/** Cures and guesses for real programs, whose experiments are made on their journals. */
import { expect, test } from 'vitest';
import { powercut, scratchDir } from './testing/powercut.js';

const inDir = (command) => `cd "$POWERCUT_DIR"; ${command}`;

async function trace(faults, setup, run, verify) {
  const commands = Object.entries({ setup, run, verify }).flatMap(([name, command]) => [
    `--${name}`,
    inDir(command),
  ]);
  const args = ['trace', '--seed', '1', '--faults', faults, ...commands, '--json'];
  const { json } = await powercut(args, scratchDir());
  return { stories: json.violations.map(({ story }) => story), cure: json.subjects[0].cure };
}

const causesOf = (stories) => [...new Set(stories.map(({ cause }) => cause))];

test('the syncs that a program lacks are named by call and file', async () => {
  const { stories, cure } = await trace(
    'power-loss',
    'echo line > log',
    'cat log > log.old; rm log',
    'cat log log.old 2>&- | grep -q line || { echo "the line is lost"; exit 1; }',
  );
  expect(stories[0].found).toBe('exit code 1: the line is lost');
  expect(stories[0].timeline).toContainEqual(expect.objectContaining({ text: 'unlink log' }));
  expect(cure.changes.map(({ kind, call, files }) => [kind, call, files]).toSorted()).toEqual([
    ['sync-directory', 'open', 'log.old'],
    ['sync-file', 'write', 'log.old'],
  ]);
});

test('a page file that is half made is one cause, and is not taken for a log', async () => {
  const { stories } = await trace(
    'kill,power-loss',
    ':',
    'exec 4>> pages 3<> pages; printf ab >&3; printf cd >&3; sync pages; echo made; printf A 1<> pages',
    '[ ! -e pages ] || grep -qi abcd pages',
  );
  expect(causesOf(stories)).toEqual(['half-made file taken for whole: pages']);
});

test('a file that is unlinked and then written is one cause', async () => {
  const { stories } = await trace(
    'kill,power-loss',
    'echo old > f',
    'rm f; echo new > f',
    'grep -qE "old|new" f',
  );
  expect(causesOf(stories)).toEqual(['written in place: f']);
});
