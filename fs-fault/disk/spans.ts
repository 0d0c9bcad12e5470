/** Stretches of a file's bytes. A list of spans is in order, and no two of its spans touch. */
import { type Content, SECTOR_BYTES, sectorOf } from './content.js';

/** The bytes from `start` up to `end`, which is left out. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** Bytes count as repeated where so many in a row have come before. */
const REPEAT_BYTES = 8;
/** The runs of bytes that have come before are kept in a table with so many bits to an index. */
const TABLE_BITS = 14;

/** Makes a list of spans from stretches in any order. */
export function merged(stretches: readonly Span[]): Span[] {
  const spans: Span[] = [];
  for (const { start, end } of stretches.toSorted((a, b) => a.start - b.start)) {
    add(spans, start, end);
  }
  return spans;
}

export function intersection(some: readonly Span[], others: readonly Span[]): Span[] {
  const spans: Span[] = [];
  for (let i = 0, j = 0; ;) {
    const [one, other] = [some[i], others[j]];
    if (!one || !other) return spans;
    add(spans, Math.max(one.start, other.start), Math.min(one.end, other.end));
    if (one.end < other.end) i++;
    else j++;
  }
}

/** Where two contents differ. A byte that only one of them has is a difference. */
export function differences(one: Content, other: Content): Span[] {
  const spans: Span[] = [];
  const shared = one === other ? 0 : Math.min(one.size, other.size);
  for (let base = 0; base < shared; base += SECTOR_BYTES) {
    const [a, b] = [one.sector(sectorOf(base)).bytes, other.sector(sectorOf(base)).bytes];
    if (a === b || a.equals(b)) continue;
    for (let i = 0; i < Math.min(SECTOR_BYTES, shared - base); i++) {
      if (a[i] !== b[i]) add(spans, base + i, base + i + 1);
    }
  }
  add(spans, Math.min(one.size, other.size), Math.max(one.size, other.size));
  return spans;
}

/**
 * The bytes that do not merely repeat earlier ones, which are those that a compressor would keep.
 * That leaves out holes, and padding of any pattern.
 */
export function withoutPadding(content: Content): Span[] {
  const bytes = content.toBuffer();
  const seen = new Int32Array(1 << TABLE_BITS);
  const spans: Span[] = [];
  let repeatedUpTo = 0;
  for (let at = 0; at + REPEAT_BYTES <= bytes.length; at++) {
    const mixed = Math.imul(bytes.readInt32LE(at), 0x85ebca6b) + bytes.readInt32LE(at + 4);
    const hash = Math.imul(mixed, 0x9e3779b1);
    // Zeros hash to 0, which a new table already holds, so even the first zeros count as padding.
    const slot = hash >>> (32 - TABLE_BITS);
    if (seen[slot] === hash) {
      add(spans, repeatedUpTo, at);
      repeatedUpTo = at + REPEAT_BYTES;
    }
    seen[slot] = hash;
  }
  add(spans, repeatedUpTo, bytes.length);
  return spans;
}

/** Adds a stretch that begins no earlier than the last span does. An empty one adds nothing. */
function add(spans: Span[], start: number, end: number): void {
  if (start >= end) return;
  const last = spans.at(-1);
  if (!last || last.end < start) spans.push({ start, end });
  else spans[spans.length - 1] = { start: last.start, end: Math.max(last.end, end) };
}
