/**
 * A kill inside a write. Linux copies a write into the page cache a page or a folio at a time, in
 * order, and looks for a fatal signal before each. So a killed write leaves a prefix of its bytes
 * that ends on a page boundary of the file, and a write within one page is whole or absent.
 */
import { type Disk, setAttributes, write } from '../../fs-fault/disk/disk.js';
import { differences } from '../../fs-fault/disk/spans.js';
import { fileAt } from '../../fs-fault/disk/tree.js';
import type { Call } from '../../fs-fault/kernel/recorder.js';

const PAGE_BYTES = 4096;

/** A write that a kill stopped part of the way. */
export interface Tear {
  readonly call: Call;
  /** The bytes of the write that reached the file. */
  readonly written: number;
  readonly disk: Disk;
}

/** Stops a call after so many pages. Gives `undefined` unless the call is a write to more than those. */
export function tear(call: Call, pages: number): Tear | undefined {
  const { ino, offset, before, after } = call;
  if (ino === undefined || offset === undefined || pages >= pagesOf(call)) return undefined;
  const { content, attributes } = fileAt(after.tree, ino);
  const bytes = new Uint8Array((pageOf(offset) + pages) * PAGE_BYTES - offset);
  content.read(bytes, offset);
  const disk = setAttributes(write(before, ino, bytes, offset), ino, attributes);
  return { call, written: bytes.length, disk };
}

/**
 * The numbers of pages after which a kill leaves a file that is neither the old nor the new one.
 * Each number leaves another file, so a page that the write does not change adds none.
 */
export function tearsOf(call: Call): number[] {
  const { ino, offset, before, after } = call;
  if (ino === undefined || offset === undefined || pagesOf(call) < 2) return [];
  const changes = differences(fileAt(before.tree, ino).content, fileAt(after.tree, ino).content);
  const counts = new Set<number>();
  for (const { start, end } of changes) {
    for (let page = pageOf(Math.max(start, offset)); page <= pageOf(end - 1); page++) {
      counts.add(page - pageOf(offset) + 1);
    }
  }
  return [...counts].slice(0, -1);
}

/** How many pages of a file a call wrote to one by one. A put of an object is no write, and is never torn. */
function pagesOf({ name, offset = 0, written = 0, whole }: Call): number {
  if (name !== 'write' || whole || written === 0) return 0;
  return pageOf(offset + written - 1) - pageOf(offset) + 1;
}

function pageOf(position: number): number {
  return Math.floor(position / PAGE_BYTES);
}
