/** Says what a fault did to the files. */
import { type Content, SECTOR_BYTES, sectorsIn } from '../../../fs-fault/disk/content.js';
import type { Corruption } from '../../../fs-fault/faults/corruption.js';
import { type Entry, type Tree, walk } from '../../../fs-fault/disk/tree.js';
import { count, describePath, grouped } from '../../base/describe.js';
import type { FileFate } from './story.js';

const MAX_LISTED = 3;
const MAX_FILES = 12;
const GLIMPSE_BYTES = 40;

export function describeLoss(before: Tree, after: Tree): string {
  const was = new Map(walk(before).map((entry) => [entry.path, entry]));
  const is = new Map(walk(after).map((entry) => [entry.path, entry]));
  const losses: string[] = [];
  for (const path of new Set([...was.keys(), ...is.keys()])) {
    const parent = path.slice(0, Math.max(0, path.lastIndexOf('/')));
    if (parent && was.has(parent) !== is.has(parent)) continue;
    const loss = describeEntry(was.get(path), is.get(path));
    if (loss) losses.push(`${describePath(path)} ${loss}`);
  }
  const more = losses.length > MAX_LISTED ? [`${losses.length - MAX_LISTED} more`] : [];
  return [...losses.slice(0, MAX_LISTED), ...more].join('; ') || 'nothing written so far is lost';
}

function describeEntry(was: Entry | undefined, is: Entry | undefined): string | undefined {
  if (!is) return 'is gone';
  if (!was) return 'is back';
  if (was.ino !== is.ino) return 'is the older file again';
  if (was.inode.kind !== 'file' || is.inode.kind !== 'file') return undefined;
  return describeContent(was.inode.content, is.inode.content);
}

function describeContent(was: Content, is: Content): string | undefined {
  if (is.size === 0)
    return was.size === 0 ? undefined : `is empty (it had ${count(was.size, 'byte')})`;
  const kept = was.resize(is.size);
  const stale = Array.from({ length: sectorsIn(is.size) }, (_, index) => index).filter(
    (index) => !is.sector(index).bytes.equals(kept.sector(index).bytes),
  );
  const parts =
    is.size === was.size ? [] : [`has ${count(is.size, 'byte')}, not ${grouped(was.size)}`];
  const [index] = stale;
  if (index !== undefined) {
    const [found, written] = [is.sector(index).bytes, kept.sector(index).bytes];
    const first = found.findIndex((byte, i) => byte !== written[i]);
    const last = found.findLastIndex((byte, i) => byte !== written[i]);
    const what = found.subarray(first, last + 1).every((byte) => byte === 0)
      ? 'zeros'
      : 'older data';
    const range = `${index * SECTOR_BYTES + first}–${index * SECTOR_BYTES + last}`;
    const others = stale.length > 1 ? ` and in ${count(stale.length - 1, 'more sector')}` : '';
    parts.push(`has ${what} at bytes ${range}${others}`);
  }
  return parts.join(', and ') || undefined;
}

/** What became of each file between two trees. Files that differ come first. */
export function fileFates(before: Tree, after: Tree): FileFate[] {
  const [was, is] = [filesIn(before), filesIn(after)];
  const fates = [...new Set([...was.keys(), ...is.keys()])].map((path): FileFate => {
    const [old, now] = [was.get(path), is.get(path)];
    const fate =
      !old || !now || old.ino !== now.ino
        ? 'lost'
        : String(old.content.hash) === String(now.content.hash)
          ? 'kept'
          : 'torn';
    return {
      path: describePath(path),
      before: old && glimpse(old.content),
      after: now && glimpse(now.content),
      fate,
    };
  });
  return fates
    .toSorted((a, b) => Number(a.fate === 'kept') - Number(b.fate === 'kept'))
    .slice(0, MAX_FILES);
}

function filesIn(tree: Tree): Map<string, { ino: number; content: Content }> {
  return new Map(
    walk(tree).flatMap(({ path, ino, inode }) =>
      inode.kind === 'file' ? [[path, { ino, content: inode.content }]] : [],
    ),
  );
}

function glimpse(content: Content): string {
  const start = Buffer.alloc(GLIMPSE_BYTES);
  const text = start
    .toString('latin1', 0, content.read(start, 0))
    .replaceAll(/\0+/g, ({ length }) => `[${count(length, 'zero')}]`)
    .replaceAll(/[^ -~]/g, '·');
  return `${count(content.size, 'byte')}${text && `: ${text}`}${content.size > GLIMPSE_BYTES ? '…' : ''}`;
}

export function describeCorruption(corruption: Corruption): string {
  const path = describePath(corruption.path);
  if (corruption.kind === 'cut') return `${path} is cut to ${count(corruption.size, 'byte')}`;
  if (corruption.kind === 'flip') {
    return `bit ${corruption.bit} of byte ${corruption.offset} of ${path} flips`;
  }
  const sector = `the sector at byte ${corruption.sector * SECTOR_BYTES} of ${path}`;
  if (corruption.kind === 'zero') return `${sector} is zeroed`;
  return `${sector} is replaced by that at byte ${corruption.fromSector * SECTOR_BYTES} of ${describePath(corruption.fromPath)}`;
}
