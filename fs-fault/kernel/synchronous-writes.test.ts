/** What a write under `O_DSYNC` or `O_SYNC` makes durable. docs/faults.md cites the source. */
import { constants } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { emptyDisk, failSync, settle } from '../disk/disk.js';
import { walk } from '../disk/tree.js';
import { ErrorInjector } from '../faults/call-errors.js';
import { answering, Interview } from '../faults/choices.js';
import { powerLoss } from '../faults/power-loss.js';
import { Kernel } from './kernel.js';
import { Recorder } from './recorder.js';

const { O_CREAT, O_DSYNC, O_SYNC, O_WRONLY } = constants;

/** A settled file of `size` dots, open twice: plainly, and with `flag`. */
function openTwice(model, flag, size) {
  const kernel = new Kernel(emptyDisk(model), () => 0);
  const observer = { admit() {}, ignoresSync: () => false, record() {} };
  const calls = new Recorder(kernel, new ErrorInjector(undefined), observer);
  const plain = calls.open('/f', O_WRONLY | O_CREAT, 0o644);
  const synced = calls.open('/f', O_WRONLY | flag, 0);
  const write = (fd, text, at) => calls.write(fd, Buffer.from(text), at);
  write(plain, '.'.repeat(size), 0);
  kernel.disk = settle(kernel.disk);

  /** The letters and the size of the file, in each state that a power loss can leave. */
  function states() {
    const found = new Set();
    for (let answers = []; answers;) {
      const interview = new Interview(answering(answers));
      const bytes = walk(powerLoss(kernel.disk, interview.choose).tree)[0].inode.content.toBuffer();
      found.add(`${String(bytes).replaceAll(/\W/g, '')} ${bytes.length}`);
      answers = interview.next();
    }
    return [...found].toSorted();
  }
  return { kernel, plain, synced, write, states };
}

describe.each([
  ['posix', O_DSYNC],
  ['posix', O_SYNC],
  ['ext4', O_DSYNC],
  ['ext4', O_SYNC],
])('on %s, a write with flag %i', (model, flag) => {
  test('leaves a distant write unsynced', () => {
    const { plain, synced, write, states } = openTwice(model, flag, 9000);
    write(plain, 'b', 8000);
    write(synced, 'a', 0);
    expect(states()).toEqual(['a 9000', 'ab 9000']);
  });

  test('takes the rest of its page along only on ext4', () => {
    const { plain, synced, write, states } = openTwice(model, flag, 9000);
    write(plain, 'b', 4000);
    write(synced, 'a', 0);
    expect(states()).toEqual(model === 'ext4' ? ['ab 9000'] : ['a 9000', 'ab 9000']);
  });

  test('makes the size reach it, and may leave a hole before it', () => {
    const { plain, synced, write, states } = openTwice(model, flag, 0);
    write(plain, 'a', 0);
    write(synced, 'b', 5000);
    expect(states()).toEqual(['ab 5001', 'b 5001']);
  });

  test('does not make the size reach a later write', () => {
    const { plain, synced, write, states } = openTwice(model, flag, 4096);
    write(plain, 'b', 4096);
    write(synced, 'a', 0);
    expect(states()).toEqual(['a 4096', 'a 4097', 'ab 4097']);
  });

  test('outlives the truncation before it', () => {
    const { kernel, plain, synced, write, states } = openTwice(model, flag, 100);
    kernel.ftruncate(plain, 0);
    write(synced, 'a', 0);
    expect(states()).toEqual(['a 1']);
  });

  test('syncs nothing if it is empty', () => {
    const { plain, synced, write, states } = openTwice(model, flag, 100);
    write(plain, 'a', 1);
    write(synced, '', 1);
    expect(states()).toEqual([' 100', 'a 100']);
  });
});

test('a sync of a range that fails gives up on that range only', () => {
  const { kernel, plain, write, states } = openTwice('ext4', O_DSYNC, 9000);
  write(plain, 'a', 0);
  write(plain, 'b', 8000);
  kernel.disk = failSync(kernel.disk, kernel.descriptor(plain).ino, { start: 0, end: 1 });
  kernel.fsync(plain);
  expect(states()).toEqual(['ab 9000', 'b 9000']);
});
