/** Settled bytes change, and stay changed. */
import assert from 'node:assert';
import { type Content, Sector, sectorOf, sectorsIn } from '../disk/content.js';
import { type Disk, settle } from '../disk/disk.js';
import type { Span } from '../disk/spans.js';
import { type Tree, walk, withContent } from '../disk/tree.js';

/** Plain data, as it is saved in a failure file. */
export type Corruption = { readonly path: string } & (
  | { readonly kind: 'flip'; readonly offset: number; readonly bit: number }
  | { readonly kind: 'zero'; readonly sector: number }
  | {
      readonly kind: 'misplace';
      readonly sector: number;
      readonly fromPath: string;
      readonly fromSector: number;
    }
  | { readonly kind: 'cut'; readonly size: number }
);

interface File {
  readonly path: string;
  readonly ino: number;
  readonly content: Content;
}

/** The bytes of one file at which damage is aimed. There is at least one. */
export interface Target extends File {
  readonly spans: readonly Span[];
}

/** Gives a random integer under `limit`. */
type Below = (limit: number) => number;

/** Headers, trailers and checksums are a small share of a span, so its ends get extra hits. */
const EDGE_BYTES = 48;
/** Damage takes these kinds in turn. A flip is the hardest to notice, so it comes most often. */
const KINDS = ['flip', 'zero', 'flip', 'cut', 'flip', 'misplace'] as const;

/** Gives `undefined` if the disk has no such place, or if the damage would change nothing. */
export function corrupt(disk: Disk, corruption: Corruption): Disk | undefined {
  const files = filesWithBytes(disk.tree);
  const file = files.find(({ path }) => path === corruption.path);
  const content = file && damage(file.content, corruption, files);
  if (!content || String(content.hash) === String(file.content.hash)) return undefined;
  return settle(disk, withContent(disk.tree, file.ino, content));
}

function damage(content: Content, corruption: Corruption, files: File[]): Content | undefined {
  if (corruption.kind === 'cut') return content.resize(Math.min(corruption.size, content.size));
  if (corruption.kind === 'flip') {
    const byte = new Uint8Array(1);
    if (content.read(byte, corruption.offset) === 0) return undefined;
    return content.write(Uint8Array.of(byte[0]! ^ (1 << corruption.bit)), corruption.offset);
  }
  if (corruption.sector >= sectorsIn(content.size)) return undefined;
  if (corruption.kind === 'zero') return content.withSectors([[corruption.sector, Sector.ZERO]]);
  const source = files.find(({ path }) => path === corruption.fromPath)?.content;
  return source && content.withSectors([[corruption.sector, source.sector(corruption.fromSector)]]);
}

/** Every byte of every file. */
export function everywhere(tree: Tree): Target[] {
  return filesWithBytes(tree).map((file) => ({
    ...file,
    spans: [{ start: 0, end: file.content.size }],
  }));
}

/** The `nth` damage of a sample, at one of `targets`. Small and large files are hit alike. */
export function sampleCorruption(
  targets: readonly Target[],
  nth: number,
  below: Below,
): Corruption {
  const { path, offset } = placeIn(targets, below);
  const sector = sectorOf(offset);
  switch (KINDS[nth % KINDS.length]) {
    case 'zero':
      return { kind: 'zero', path, sector };
    case 'misplace': {
      const from = targets[below(targets.length)];
      assert(from, 'A sample is taken only where there is a target.');
      const aimed = sectorOf(placeIn([from], below).offset);
      const isItself = from.path === path && aimed === sector;
      const fromSector = isItself ? below(sectorsIn(from.content.size)) : aimed;
      return { kind: 'misplace', path, sector, fromPath: from.path, fromSector };
    }
    case 'cut':
      return { kind: 'cut', path, size: below(3) === 0 ? 0 : offset };
    default:
      return { kind: 'flip', path, offset, bit: below(8) };
  }
}

function placeIn(targets: readonly Target[], below: Below): { path: string; offset: number } {
  const target = targets[below(targets.length)];
  assert(target, 'A sample is taken only where there is a target.');
  const { path, spans } = target;
  // A span is picked by its length half of the time, so neither many short ones nor a long one win.
  let skipped = below(spans.reduce((sum, { start, end }) => sum + end - start, 0));
  const span =
    below(2) === 0
      ? spans[below(spans.length)]
      : spans.find(({ start, end }) => (skipped -= end - start) < 0);
  assert(span, 'A target has a span.');
  const { start, end } = span;
  const edge = below(Math.min(EDGE_BYTES, end - start));
  return { path, offset: [start + edge, end - 1 - edge][below(4)] ?? start + below(end - start) };
}

function filesWithBytes(tree: Tree): File[] {
  return walk(tree).flatMap(({ path, ino, inode }) =>
    inode.kind === 'file' && inode.content.size > 0 ? [{ path, ino, content: inode.content }] : [],
  );
}
