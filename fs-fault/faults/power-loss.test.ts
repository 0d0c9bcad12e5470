import { constants, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { answering, Interview } from './choices.js';
import { emptyDisk, failSync, settle } from '../disk/disk.js';
import { Kernel } from '../kernel/kernel.js';
import { powerLoss } from './power-loss.js';
import { SyscallError } from '../disk/syscalls.js';
import { fingerprint, walk } from '../disk/tree.js';

const { O_APPEND, O_CREAT, O_RDWR, O_TRUNC, O_WRONLY } = constants;
const FLAGS = { w: O_WRONLY | O_CREAT | O_TRUNC, a: O_WRONLY | O_CREAT | O_APPEND, 'r+': O_RDWR };

/** Runs steps on a disk that holds `before`. A file is a list of runs, and "0" is the zero byte. */
function play(model, before, steps, skipErrors = false) {
  const kernel = new Kernel(emptyDisk(model), () => 0);
  const fds = {};
  const actions = {
    open: (h, path, flags) => (fds[h] = kernel.open(`/${path}`, FLAGS[flags], 0o644)),
    write: (h, byte, count, at = null) => kernel.write(fds[h] ?? 0, Buffer.alloc(count, byte), at),
    fsync: (h) => kernel.fsync(fds[h] ?? 0),
    fdatasync: (h) => kernel.fdatasync(fds[h] ?? 0),
    failsync: (h) => (kernel.disk = failSync(kernel.disk, kernel.descriptor(fds[h]).ino)),
    truncate: (h, size) => kernel.ftruncate(fds[h] ?? 0, size),
    close: (h) => kernel.close(fds[h]),
    rename: (from, to) => kernel.rename(`/${from}`, `/${to}`),
    link: (from, to) => kernel.link(`/${from}`, `/${to}`),
    unlink: (path) => kernel.unlink(`/${path}`),
    mkdir: (path) => kernel.mkdir(`/${path}`, 0o755),
    rmdir: (path) => kernel.rmdir(`/${path}`),
    syncdir: (path) => kernel.fsync(kernel.open(`/${path}`, 0, 0)),
    syncall() {
      for (const path of ['', ...walk(kernel.disk.tree).map((e) => e.path)]) actions.syncdir(path);
    },
  };
  for (const [path, runs] of Object.entries(before)) {
    if (runs === 'dir') actions.mkdir(path);
    else actions.open('setup', path, 'w');
    if (runs !== 'dir') for (const [byte, count] of runs) actions.write('setup', byte, count);
  }
  kernel.disk = settle(kernel.disk);
  for (const [name, ...args] of steps) {
    try {
      actions[name](...args);
    } catch (error) {
      if (!(skipErrors && error instanceof SyscallError)) throw error;
    }
  }
  return kernel.disk;
}

function* images(disk) {
  for (let answers = []; answers;) {
    const interview = new Interview(answering(answers));
    yield powerLoss(disk, interview.choose);
    answers = interview.next();
  }
}

function listing({ tree }) {
  const runsOf = (bytes) =>
    [
      ...bytes
        .toString('latin1')
        .replaceAll('\0', '0')
        .matchAll(/(.)\1*/g),
    ].map(([run, byte]) => [byte, run.length]);
  return Object.fromEntries(
    walk(tree).map(({ path, inode }) => [
      path,
      inode.kind === 'file' ? runsOf(inode.content.toBuffer()) : 'dir',
    ]),
  );
}

/** Such as `d/ d/f=a100,b20`. */
function brief(tree) {
  const entry = ([path, runs]) =>
    runs === 'dir' ? `${path}/` : `${path}=${runs.map(([b, n]) => `${b === '0' ? '_' : b}${n}`)}`;
  return Object.entries(tree).map(entry).toSorted().join(' ');
}

const states = (disk) =>
  [...new Set([...images(disk)].map((image) => brief(listing(image))))].toSorted();

describe('the states that Linux was seen to leave', () => {
  const programs = JSON.parse(
    readFileSync(new URL('fixtures/kernel-crashes.json', import.meta.url)),
  );

  test('are all here', () => {
    expect(programs.flatMap(({ after }) => Object.values(after).flat())).toHaveLength(133);
  });

  test.each(programs)('$name', ({ before, steps, after }) => {
    const admits = (model, trees) =>
      expect(states(play(model, before, steps))).toEqual(expect.arrayContaining(trees.map(brief)));
    admits('posix', Object.values(after).flat());
    admits('ext4', after.ext4);
  });
});

describe('exactly these states', () => {
  const f = { f: [['a', 100]] };
  const script = (text) =>
    text
      .split('; ')
      .map((step) => step.split(' ').map((word) => (/^\d+$/.test(word) ? Number(word) : word)));
  // prettier-ignore
  const table = [
    ['a write tears and reorders by sector', {}, 'open x f w; syncdir .; write x b 600',
      ['f=', 'f=b512', 'f=_512', 'f=b600', 'f=b512,_88', 'f=_512,b88', 'f=_600']],
    ['synced bytes beside a write are safe', f, 'open x f r+; write x b 10 20', ['f=a100', 'f=a20,b10,a70']],
    ['a sector holds any version that it had', f, 'open x f r+; write x b 100 0; write x c 100 0', ['f=a100', 'f=b100', 'f=c100']],
    ['the two sides of a truncation do not mix', f, 'open x f w; write x b 50', ['f=a100', 'f=', 'f=b50', 'f=_50']],
    ['a truncation is no sync', f, 'open x f r+; write x b 100 0; truncate x 10', ['f=a100', 'f=b100', 'f=a10', 'f=b10']],
    ['ext4 flushes a file that replaces another', f, 'open x t w; write x b 9; rename t f',
      ['f=a100', 'f=a100 t=', 'f=a100 t=_9', 'f=a100 t=b9', 'f=', 'f=_9', 'f=b9'],
      ['f=a100', 'f=a100 t=', 'f=a100 t=_9', 'f=a100 t=b9', 'f=b9']],
    ['only ext4 syncs a name with its file', {}, 'open x f w; write x b 9; fsync x', ['', 'f=b9'], ['f=b9']],
    ['fdatasync does not commit a rename', f, 'open x f r+; rename f g; fdatasync x', ['f=a100', 'g=a100']],
    ['only ext4 keeps names in order', {}, 'mkdir d; mkdir e', ['', 'd/', 'e/', 'd/ e/'], ['', 'd/', 'd/ e/']],
    ['changes to one name stay in order', f, 'rename f g; open x f w', ['f=a100', 'g=a100', 'f= g=a100']],
    ['a move never loses both names', { d: 'dir', ...f }, 'rename f d/f',
      ['d/ f=a100', 'd/ d/f=a100 f=a100', 'd/ d/f=a100'], ['d/ f=a100', 'd/ d/f=a100']],
    ['syncing the source of a move syncs its target', { d: 'dir', ...f }, 'rename f d/f; syncdir .', ['d/ d/f=a100']],
    ['a directory is removed only once it is empty', { d: 'dir', 'd/f': [['a', 1]] }, 'unlink d/f; rmdir d', ['d/ d/f=a1', 'd/', '']],
    ['a directory never has two names', { d: 'dir', e: 'dir' }, 'rename d e/d', ['d/ e/', 'e/ e/d/']],
    ['a second fsync does not write what the first gave up', f, 'open x f r+; write x b 100 0; failsync x; fsync x', ['f=a100', 'f=b100']],
    ['writing it again does', f, 'open x f r+; write x b 100 0; failsync x; write x b 100 0; fsync x', ['f=b100']],
  ];

  test.each(
    table.map(([name, before, steps, posix, ext4 = posix]) => ({
      name,
      before,
      steps,
      posix,
      ext4,
    })),
  )('$name', ({ before, steps, posix, ext4 }) => {
    expect(states(play('posix', before, script(steps)))).toEqual(posix.toSorted());
    expect(states(play('ext4', before, script(steps)))).toEqual(ext4.toSorted());
  });
});

describe('for any program', () => {
  const before = { d: 'dir', f: [['a', 600]], 'd/g': [['a', 10]] };
  const path = fc.constantFrom('f', 'g', 'd/f', 'd/g', 'd', 'e', 'e/f', 'd/e');
  const handle = fc.constantFrom('x', 'y');
  const size = fc.constantFrom(0, 5, 520);
  const step = (name, ...args) => fc.tuple(fc.constant(name), ...args);
  const changes = [
    step('open', handle, path, fc.constantFrom('w', 'a', 'r+')),
    step('write', handle, fc.constantFrom('b', 'c'), size, fc.option(size)),
    step('truncate', handle, size),
    step('fsync', handle),
    step('fdatasync', handle),
    step('rename', path, path),
    step('link', path, path),
    ...['unlink', 'mkdir', 'rmdir', 'syncdir'].map((name) => step(name, path)),
  ];
  const programOf = (...steps) =>
    fc
      .array(fc.oneof(...steps), { maxLength: 10 })
      .map((rest) => [['open', 'x', 'f', 'r+'], ['open', 'y', 'g', 'w'], ...rest]);
  const program = programOf(...changes, step('failsync', handle));
  const forAll = (programs, check) =>
    fc.assert(fc.property(programs, check), { seed: 1, numRuns: 300 });
  const fingerprints = (disk) => new Set([...images(disk)].map(({ tree }) => fingerprint(tree)));

  test('what ext4 allows, posix allows', () => {
    forAll(program, (steps) => {
      const posix = fingerprints(play('posix', before, steps, true));
      expect(
        [...fingerprints(play('ext4', before, steps, true))].filter((state) => !posix.has(state)),
      ).toEqual([]);
    });
  });

  test.each(['posix', 'ext4'])('syncing everything leaves one state on %s', (model) => {
    forAll(programOf(...changes), (steps) => {
      const disk = play(model, before, [...steps, ['syncall']], true);
      expect([...fingerprints(disk)]).toEqual([fingerprint(disk.tree)]);
    });
  });

  test('link counts match the names that survive', () => {
    forAll(program, (steps) => {
      for (const { tree } of images(play('posix', before, steps, true))) {
        const entries = walk(tree);
        const wrong = entries.filter(
          ({ ino, inode }) => inode.links !== entries.filter((e) => e.ino === ino).length,
        );
        if (wrong.length > 0) expect(wrong.map((entry) => entry.path)).toEqual([]);
      }
    });
  });
});

test('an image shares all that was not lost', () => {
  const disk = play('posix', { big: [['a', 100_000]], f: [['a', 2000]] }, [
    ['open', 'x', 'f', 'r+'],
    ['write', 'x', 'b', 1, 0],
  ]);
  const [big, f] = walk(disk.tree);
  const [bigAfter, fAfter] = walk(powerLoss(disk, () => 1).tree);
  expect(bigAfter.inode).toBe(big.inode);
  expect(fAfter.inode.content.sector(0)).not.toBe(f.inode.content.sector(0));
  expect(fAfter.inode.content.sector(1)).toBe(f.inode.content.sector(1));
});
