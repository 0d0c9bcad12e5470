/** Settled bytes change, and stay changed. */
import { type Content, Sector, sectorOf, sectorsIn } from '../disk/content.js';
import { type Disk, settle } from '../disk/disk.js';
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

/** Headers, trailers and checksums are a small share of a file, so its ends get extra hits. */
const EDGE_BYTES = 48;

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
  if (corruption.kind === 'zero') return content.withSector(corruption.sector, Sector.ZERO);
  const source = files.find(({ path }) => path === corruption.fromPath)?.content;
  return source && content.withSector(corruption.sector, source.sector(corruption.fromSector));
}

/** Takes the files in turn, small and large alike. `below(n)` gives a random integer under `n`. */
export function sampleCorruptions(
  tree: Tree,
  count: number,
  below: (limit: number) => number,
): Corruption[] {
  const files = filesWithBytes(tree);
  if (files.length === 0) return [];
  const first = below(files.length);

  return Array.from({ length: count }, (_, i): Corruption => {
    const { path, content } = files[(first + i) % files.length]!;
    const edge = below(Math.min(EDGE_BYTES, content.size));
    const offset = [edge, content.size - 1 - edge][below(4)] ?? below(content.size);
    const sector = sectorOf(offset);
    switch (below(6)) {
      case 0:
        return { kind: 'zero', path, sector };
      case 1: {
        const from = files[below(files.length)]!;
        const fromSector = below(sectorsIn(from.content.size));
        return { kind: 'misplace', path, sector, fromPath: from.path, fromSector };
      }
      case 2:
        return { kind: 'cut', path, size: below(3) === 0 ? 0 : offset };
      default:
        return { kind: 'flip', path, offset, bit: below(8) };
    }
  });
}

function filesWithBytes(tree: Tree): File[] {
  return walk(tree).flatMap(({ path, ino, inode }) =>
    inode.kind === 'file' && inode.content.size > 0 ? [{ path, ino, content: inode.content }] : [],
  );
}
