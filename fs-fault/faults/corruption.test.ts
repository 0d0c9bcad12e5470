import { constants } from 'node:fs';
import seedrandom from 'seedrandom';
import { expect, test } from 'vitest';
import { corrupt, everywhere, sampleCorruption } from './corruption.js';
import { emptyDisk } from '../disk/disk.js';
import { Kernel } from '../kernel/kernel.js';
import { walk } from '../disk/tree.js';

const kernel = new Kernel(emptyDisk('posix'), () => 0);
for (const [name, size] of [
  ['a', 600],
  ['b', 4],
  ['c', 100_000],
]) {
  kernel.write(
    kernel.open(`/${name}`, constants.O_CREAT | constants.O_WRONLY, 0o644),
    Buffer.alloc(size, name),
    0,
  );
}
const { disk } = kernel;

test.each([
  [{ kind: 'flip', offset: 1, bit: 1 }, `ac${'a'.repeat(598)}`],
  [{ kind: 'zero', sector: 1 }, 'a'.repeat(512) + '\0'.repeat(88)],
  [{ kind: 'misplace', sector: 1, fromPath: 'c', fromSector: 3 }, 'a'.repeat(512) + 'c'.repeat(88)],
  [{ kind: 'cut', size: 3 }, 'aaa'],
])('%o', (damage, expected) => {
  const [a] = walk(corrupt(disk, { path: 'a', ...damage }).tree);
  expect(a.inode.content.toBuffer().toString()).toBe(expected);
});

test.each([
  { kind: 'flip', path: 'b', offset: 4, bit: 0 },
  { kind: 'cut', path: 'missing', size: 0 },
  { kind: 'misplace', path: 'c', sector: 0, fromPath: 'c', fromSector: 1 },
])('damage that changes nothing is none: %o', (damage) => {
  expect(corrupt(disk, damage)).toBeUndefined();
});

test('a sample has every kind in every file, and both ends of a large one', () => {
  const random = seedrandom.alea('1');
  const below = (limit) => Math.floor(random() * limit);
  const sample = Array.from({ length: 120 }, (_, nth) =>
    sampleCorruption(everywhere(disk.tree), nth, below),
  );
  expect(new Set(sample.map(({ kind, path }) => kind + path)).size).toBe(12);
  const offsets = sample
    .filter(({ path, kind }) => path === 'c' && kind === 'flip')
    .map(({ offset }) => offset);
  expect(Math.min(...offsets)).toBeLessThan(48);
  expect(Math.max(...offsets)).toBeGreaterThan(100_000 - 49);
});
