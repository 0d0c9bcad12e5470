import assert from 'node:assert';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { expect, onTestFinished, test } from 'vitest';
import { crashTest } from '../campaign/crash-test.js';
import { explore } from '../explore/explore.js';
import { put, TINY_EFFORT, tinyCase } from '../testing/tiny-subject.js';

const read = (dir) => fs.readFileSync(`${dir}/f`, 'latin1');
const holding = (text) => ({
  faults: ['kill'],
  setup: ({ dir }) => fs.writeFileSync(`${dir}/f`, text),
});
const append =
  (length) =>
  ({ dir, ack }) => {
    fs.appendFileSync(`${dir}/f`, 'n'.repeat(length));
    ack('done');
  };
const overwrite =
  (text, at) =>
  ({ dir }) =>
    fs.writeSync(fs.openSync(`${dir}/f`, 'r+'), text, at);
const rejection = (options) => crashTest(options).then(expect.unreachable, (error) => error);

/** How many new bytes each state has. */
async function newBytes(options) {
  const counts = new Set();
  const verify = ({ dir }) => void counts.add(read(dir).replaceAll('o', '').length);
  const { exhaustive } = await crashTest({ ...options, verify });
  return { counts: [...counts].toSorted((a, b) => a - b), exhaustive };
}

test.each([
  ['an append', 100, append(10_000), [0, 3996, 8092, 10_000]],
  ['a short append over a boundary', 4090, append(10), [0, 6, 10]],
  ['an append of one whole page', 4096, append(4096), [0, 4096]],
  ['an overwrite', 20_000, overwrite('n'.repeat(5000), 4000), [0, 96, 4192, 5000]],
  ['an overwrite within a page', 20_000, overwrite('n'.repeat(4000), 4100), [0, 4000]],
])('a kill stops %s only between pages of the file', async (_, size, run, counts) => {
  expect(await newBytes({ ...holding('o'.repeat(size)), run })).toEqual({
    counts,
    exhaustive: true,
  });
});

test('only the pages that a write changes count, so few tears of a large write are all of them', async () => {
  const image = `${'o'.repeat(40_000)}n`.repeat(3);
  const options = { ...holding('o'.repeat(image.length)), run: overwrite(image, 0), maxStates: 20 };
  expect(await newBytes(options)).toEqual({ counts: [0, 1, 2, 3], exhaustive: true });
});

test('a sample of tears has the first and the last, and is not exhaustive', async () => {
  const { counts, exhaustive } = await newBytes({
    ...holding(''),
    run: append(200_000),
    maxStates: 40,
  });
  expect(counts).toEqual(expect.arrayContaining([4096, 196_608]));
  expect(exhaustive).toBe(false);
});

test('a torn write has not been acknowledged', async () => {
  const verify = ({ dir, acked }) => read(dir).length === 10_000 || acked.length === 0;
  await expect(crashTest({ ...holding(''), run: append(10_000), verify })).resolves.toEqual({
    crashStates: 5,
    exhaustive: true,
  });
});

test('a power loss can take what a killed write left', async () => {
  const { message } = await rejection({
    ...holding('o'.repeat(4090)),
    faults: ['kill', 'power-loss'],
    run: append(10),
    // Relies on the torn bytes without syncing them. Had a power loss left them, they would be safe.
    recover({ dir }) {
      if (read(dir).endsWith('onnnnnn')) fs.writeFileSync(`${dir}/relied`, '');
    },
    verify: ({ dir }) => !fs.existsSync(`${dir}/relied`) || read(dir).endsWith('n'),
  });
  expect(message).toMatch(/KILLED 6 bytes into this write[^]*POWER LOSS/);
});

test('a put of an object is never torn', async () => {
  const statesOf = async (write) => {
    const run = tinyCase(async (life) => void (life.stage === 'work' && (await write(life))));
    return (await explore(run, { faults: ['kill'], effort: TINY_EFFORT })).tally.judgedStates;
  };
  const text = 'n'.repeat(10_000);
  expect(await statesOf((life) => life.objects.put('f', Buffer.from(text)))).toBe(2);
  expect(await statesOf((life) => put(life, 'f', text))).toBe(5);
});

test('a failure has the earliest tear that fails, blames the append, and replays', async () => {
  const out = fs.mkdtempSync(`${tmpdir()}/tear-`);
  onTestFinished(() => fs.rmSync(out, { recursive: true }));
  const verify = ({ dir }) => assert(read(dir).length < 10_000 || read(dir).length > 50_000);
  const options = { ...holding('o'), run: append(50_000), verify, out };
  const told = /← left half done\n +✗ KILLED 12,287 bytes into this write[^]*partial record/;
  expect((await rejection(options)).message).toMatch(told);
  const [file] = fs.readdirSync(`${out}/failures`);
  expect((await rejection({ ...options, replay: `${out}/failures/${file}` })).message).toMatch(
    told,
  );
});

test('a torn overwrite is blamed on writing in place', async () => {
  const { message } = await rejection({
    ...holding('o'.repeat(5000)),
    run: overwrite('n'.repeat(5000), 0),
    verify: ({ dir }) => /^(o+|n+)$/.test(read(dir)),
  });
  expect(message).toMatch(/← overwrites in place\n +✗ KILLED 4,096 bytes into this write/);
});
