/**
 * Follows writes through shared mappings. No call shows them, so each file that is mapped for writing
 * is compared with its simulated twin while the next call stands still.
 */
import { closeSync, constants, fstatSync, openSync, readFileSync, readSync } from 'node:fs';
import { type Content, SECTOR_BYTES } from '../../../fs-fault/disk/content.js';
import { encodePath } from '../../base/file-names.js';
import type { Piece } from '../../record/transcript.js';
import { PROT_WRITE } from '../ptrace/filter.js';
import type { StoppedCall } from '../ptrace/stopped-call.js';
import type { Mirror } from './mirror.js';
import { descriptorInfo } from './places.js';

const [MS_INVALIDATE, MS_SYNC] = [2, 4];
const MAP_ANONYMOUS = 0x20;
const PAGE_BYTES = 4096;
/** After so many comparisons, the files that nobody has mapped for writing any more are let go. */
const REVIEW_EVERY = 64;
/** Other threads go on storing while a file is read, so it is read until it is the same twice, or so often. */
const MAX_READS = 5;

/** A line of `/proc/PID/maps`. */
interface Mapping {
  readonly start: number;
  readonly end: number;
  readonly offset: number;
  readonly isWritable: boolean;
  readonly file: number;
}

interface Mapped {
  /** Of this process. */
  readonly fd: number;
  isWritable: boolean;
  /** The bytes of the simulated twin, for as long as it has that content. */
  twin?: { readonly content: Content; readonly bytes: Buffer };
}

export class Mappings {
  /** By their numbers, the files with a shared mapping that is or may become writable. */
  readonly #files = new Map<number, Mapped>();
  #comparisons = 0;

  constructor(
    private readonly mirror: Mirror,
    private readonly threads: ReadonlySet<number>,
  ) {
    mirror.catchUps.push(() => this.#catchUp());
  }

  map(call: StoppedCall): void {
    const opened = call.int('flags') & MAP_ANONYMOUS ? undefined : this.mirror.opened(call);
    if (!opened?.stats.isFile()) return;
    if (!(descriptorInfo(call, call.int('fd')).flags & constants.O_RDWR)) return;
    const mapped = this.#files.get(opened.file) ?? {
      fd: openSync(opened.route, 'r'),
      isWritable: false,
    };
    this.#files.set(opened.file, mapped);
    if (!(call.int('protection') & PROT_WRITE)) return;
    mapped.isWritable = true;
    // A review must find the mapping in place.
    call.make();
  }

  protect(call: StoppedCall): void {
    const found = this.#reachedBy(call);
    for (const { file } of found) this.#files.get(file)!.isWritable = true;
    if (found.length > 0) call.make();
  }

  /** Only `MS_SYNC` promises anything. It covers whole pages, also those that `write` changed. */
  sync(call: StoppedCall): void {
    const found = (call.int('flags') & ~MS_INVALIDATE) === MS_SYNC ? this.#reachedBy(call) : [];
    if (found.length === 0 || call.long('buffer') % PAGE_BYTES !== 0) return;
    this.mirror.catchUp();
    for (const { file, start, end, offset } of found) {
      const range = { start: offset, end: offset + end - start };
      const sync = { call: 'fdatasync', file, range } as const;
      if (this.mirror.strikes(call, sync)) return;
      this.mirror.play(sync);
    }
  }

  /** Brings the twin of any file up to date. */
  compareOnce(file: number, real: string): void {
    let fd: number;
    try {
      fd = openSync(encodePath(real), 'r');
    } catch {
      return;
    }
    this.#compare([[file, { fd, isWritable: false }]]);
    closeSync(fd);
  }

  close(): void {
    for (const { fd } of this.#files.values()) closeSync(fd);
    this.#files.clear();
  }

  #catchUp(): void {
    const writable = [...this.#files].filter(([, { isWritable }]) => isWritable);
    if (writable.length === 0) return;
    if (++this.#comparisons % REVIEW_EVERY === 0) {
      const mappings = [...this.threads].flatMap((id) => this.#mappingsOf(id));
      for (const [file, mapped] of writable)
        mapped.isWritable = mappings.some((one) => one.file === file && one.isWritable);
    }
    this.#compare(writable);
  }

  #compare(files: readonly [number, Mapped][]): void {
    const twins = files.map(([file, mapped]) => {
      const content = this.mirror.contentOf(file);
      if (mapped.twin?.content !== content) mapped.twin = { content, bytes: content.toBuffer() };
      return mapped.twin.bytes;
    });
    let seen = twins;
    for (let reads = 0; reads < MAX_READS; reads++) {
      const again = files.map(([, { fd }], i) => bytesOf(fd, seen[i]!));
      if (again.every((bytes, i) => bytes === seen[i])) break;
      seen = again;
    }
    const pieces = files.flatMap(([file], i) => changesIn(file, twins[i]!, seen[i]!));
    if (pieces.length === 0) return;
    this.mirror.play({ call: 'mapped', pieces });
    for (const [i, [file, mapped]] of files.entries())
      mapped.twin = { content: this.mirror.contentOf(file), bytes: seen[i]! };
  }

  /** The parts of the mappings that lie in the pages that a call names. */
  #reachedBy(call: StoppedCall): Mapping[] {
    if (this.#files.size === 0) return [];
    const from = call.long('buffer');
    const to = from + Math.ceil(call.long('length') / PAGE_BYTES) * PAGE_BYTES;
    return this.#mappingsOf(call.thread.id).flatMap((mapping) => {
      const [start, end] = [Math.max(mapping.start, from), Math.min(mapping.end, to)];
      const offset = mapping.offset + start - mapping.start;
      return start < end ? [{ ...mapping, start, end, offset }] : [];
    });
  }

  #mappingsOf(thread: number): Mapping[] {
    let text = '';
    try {
      text = readFileSync(`/proc/${thread}/maps`, 'utf8');
    } catch {
      // The thread has died, and has none.
    }
    const shared = /^(\w+)-(\w+) .(.).s (\w+) \S+ (\d+) +(.*)$/gm;
    return [...text.matchAll(shared)].flatMap(([, start, end, write, offset, ino, real]) => {
      const file = real!.startsWith(this.mirror.dir)
        ? this.mirror.fileOf({ ino: BigInt(ino!) })
        : undefined;
      if (file === undefined || !this.#files.has(file)) return [];
      const hex = (digits: string | undefined): number => parseInt(digits!, 16);
      return [
        { start: hex(start), end: hex(end), offset: hex(offset), isWritable: write === 'w', file },
      ];
    });
  }
}

let spare = Buffer.alloc(0);

/** What a file holds. That is `expected` itself if the two are equal, which they mostly are. */
function bytesOf(fd: number, expected: Buffer): Buffer {
  const { size } = fstatSync(fd);
  if (spare.length < size) spare = Buffer.allocUnsafe(size);
  const bytes = spare.subarray(0, readSync(fd, spare, 0, size, 0));
  return bytes.equals(expected) ? expected : Buffer.from(bytes);
}

/** The runs of sectors that differ. */
function changesIn(file: number, before: Buffer, after: Buffer): Piece[] {
  const runs: [start: number, end: number][] = [];
  const differs = (start: number, length: number): boolean =>
    !after.subarray(start, start + length).equals(before.subarray(start, start + length));
  for (let page = 0; before !== after && page < after.length; page += PAGE_BYTES) {
    if (!differs(page, PAGE_BYTES)) continue;
    for (let at = page; at < Math.min(page + PAGE_BYTES, after.length); at += SECTOR_BYTES) {
      if (!differs(at, SECTOR_BYTES)) continue;
      const last = runs.at(-1);
      if (last?.[1] === at) last[1] += SECTOR_BYTES;
      else runs.push([at, at + SECTOR_BYTES]);
    }
  }
  return runs.map(([start, end]) => ({
    file,
    base64: after.toString('base64', start, end),
    position: start,
  }));
}
