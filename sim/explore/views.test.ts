import assert from 'node:assert';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { describe, expect, onTestFinished, test } from 'vitest';
import { crashTest } from '../campaign/crash-test.js';

function replace(dir) {
  fs.writeFileSync(`${dir}/t`, 'same');
  fs.renameSync(`${dir}/t`, `${dir}/f`);
}

describe('states with the same bytes', () => {
  const replacing = (verify) => ({
    faults: ['kill'],
    setup: ({ dir }) => (replace(dir), fs.utimesSync(`${dir}/f`, 1000, 1000)),
    run: ({ dir }) => (
      replace(dir),
      fs.chownSync(`${dir}/f`, 7, 7),
      fs.utimesSync(`${dir}/f`, 1000, 1000)
    ),
    verify: ({ dir }) => verify(`${dir}/f`),
  });

  test.each(
    Object.entries({
      mtimeMs: (path) => fs.statSync(path).mtimeMs,
      mtime: async (path) => +(await fs.promises.stat(path)).mtime,
      mtimeNs: (path) => fs.lstatSync(path, { bigint: true }).mtimeNs,
      'a copy': (path) => ({ ...fs.statSync(path) }).atimeMs,
      birthtime: (path) => +fs.statSync(path).birthtime,
      ino: (path) => fs.fstatSync(fs.openSync(path, 'r')).ino,
      gid: (path) => fs.statSync(path).gid,
    }),
  )('are each judged for a subject that reads %s', async (_, look) => {
    const seen = new Set();
    await crashTest(replacing(async (path) => seen.add(await look(path))));
    expect(seen.size).toBe(2);
  });

  test('are judged once for a subject that reads only sizes and kinds', async () => {
    const plain = await crashTest(replacing(fs.readFileSync));
    const sized = await crashTest(
      replacing((path) => fs.statSync(path).isFile() && fs.statSync(path).size),
    );
    expect([plain.crashStates, sized.crashStates]).toEqual([2, 2]);
  });

  test('differ if a kill comes before a chmod', async () => {
    const run = ({ dir }) => (fs.mkdirSync(`${dir}/d`), fs.chmodSync(`${dir}/d`, 0o700));
    const verify = ({ dir }) =>
      fs.readdirSync(dir).every((name) => !(fs.statSync(`${dir}/${name}`).mode & 0o77));
    await expect(crashTest({ faults: ['kill'], run, verify })).rejects.toThrow(
      /violated under kill/,
    );
  });
});

describe('inode numbers', () => {
  /** The numbers that a series of files get, each as the place in the series where it first appeared. */
  function numbersIn(dir) {
    const numbers = [];
    const note = (name) => numbers.push(fs.statSync(`${dir}/${name}`).ino);
    const create = (name) => (fs.writeFileSync(`${dir}/${name}`, ''), note(name));
    const recreate = () => (fs.unlinkSync(`${dir}/f`), create('f'));
    create('f');
    recreate();
    for (let i = 0; i < 2; i++) {
      replace(dir);
      note('f');
    }
    const fd = fs.openSync(`${dir}/f`, 'r');
    recreate();
    create('g');
    fs.closeSync(fd);
    create('h');
    fs.linkSync(`${dir}/f`, `${dir}/second name`);
    recreate();
    return numbers.map((number) => numbers.indexOf(number));
  }
  const ON_EXT4 = [0, 0, 2, 0, 2, 5, 0, 7];

  test('come back once a file has no name and no descriptor', async () => {
    const run = ({ dir }) => assert.deepEqual(numbersIn(dir), ON_EXT4);
    await crashTest({ faults: ['kill'], run, verify: ({ dir }) => fs.readdirSync(dir) });
  });

  // Another process can take a number in between, so one undisturbed series is enough.
  test.runIf(fs.statfsSync(tmpdir()).type === 0xef53)('do so on a real ext4', () => {
    const root = fs.mkdtempSync(`${tmpdir()}/powercut-inodes-`);
    onTestFinished(() => fs.rmSync(root, { recursive: true }));
    const series = Array.from({ length: 20 }, () => numbersIn(fs.mkdtempSync(`${root}/`)));
    expect(series).toContainEqual(ON_EXT4);
  });

  test('are never shared by two files that a power loss leaves', async () => {
    const counts = new Set();
    await crashTest({
      faults: ['power-loss'],
      setup: ({ dir }) => replace(dir),
      run: ({ dir }) => (fs.unlinkSync(`${dir}/f`), fs.writeFileSync(`${dir}/g`, '')),
      verify({ dir }) {
        const numbers = fs.readdirSync(dir).map((name) => fs.statSync(`${dir}/${name}`).ino);
        assert.equal(new Set(numbers).size, numbers.length);
        counts.add(numbers.length);
      },
    });
    expect(counts).toContain(2);
  });
});

test('two writes in quick succession have one mtime, and later ones do not', async () => {
  const stamps = [];
  async function run({ dir }) {
    for (const pauseMs of [0, 0, 5]) {
      if (pauseMs) await new Promise((resolve) => setTimeout(resolve, pauseMs));
      fs.writeFileSync(`${dir}/f`, 'x');
      stamps.push(fs.statSync(`${dir}/f`).mtimeMs);
    }
  }
  await crashTest({ faults: ['kill'], run, verify: ({ dir }) => void fs.readdirSync(dir) });
  expect([stamps[1] - stamps[0], stamps[2] > stamps[1]]).toEqual([0, true]);
});
