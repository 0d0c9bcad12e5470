import { List } from './persistent.js';
import { Hasher } from './hasher.js';

/** The unit that a disk writes whole or not at all. */
export const SECTOR_BYTES = 512;

/** The unit in which a filesystem gives a file space. */
const BLOCK_BYTES = 4096;

export class Sector {
  static readonly ZERO = new Sector(Buffer.alloc(SECTOR_BYTES));
  #hash: Hasher | undefined;

  private constructor(readonly bytes: Buffer) {}

  get hash(): Hasher {
    return (this.#hash ??= new Hasher().addBytes(this.bytes));
  }

  write(bytes: Uint8Array, offset: number): Sector {
    const copy = Buffer.allocUnsafe(SECTOR_BYTES);
    if (bytes.length < SECTOR_BYTES) copy.set(this.bytes);
    copy.set(bytes, offset);
    return new Sector(copy);
  }

  /** This sector, with zeros from byte `length` on. */
  clip(length: number): Sector {
    return length >= SECTOR_BYTES ? this : Sector.ZERO.write(this.bytes.subarray(0, length), 0);
  }
}

export function sectorOf(position: number): number {
  return Math.floor(position / SECTOR_BYTES);
}

export function sectorsIn(size: number): number {
  return Math.ceil(size / SECTOR_BYTES);
}

/**
 * The bytes of a file at one moment. Immutable: a changed copy shares every sector that it did not
 * touch. Whatever lies past `size` is zero, so growing a file needs no work.
 */
export class Content {
  static readonly EMPTY = new Content(0, List());
  #hash: Hasher | undefined;

  private constructor(
    readonly size: number,
    private readonly sectors: List<Sector | undefined>,
  ) {}

  get hash(): Hasher {
    if (!this.#hash) {
      this.#hash = new Hasher().add(this.size);
      for (let i = 0; i < sectorsIn(this.size); i++) this.#hash.addHash(this.sector(i).hash);
    }
    return this.#hash;
  }

  /** A hash of the bytes from `start` up to `end`. Those past the size count as zeros. */
  hashOf(start: number, end: number): Hasher {
    const hasher = new Hasher();
    for (let index = sectorOf(start); index < sectorsIn(end); index++) {
      const sector = this.sector(index);
      const [from, to] = [start - index * SECTOR_BYTES, end - index * SECTOR_BYTES];
      if (from <= 0 && to >= SECTOR_BYTES) hasher.addHash(sector.hash);
      else hasher.addBytes(sector.bytes.subarray(Math.max(0, from), to));
    }
    return hasher;
  }

  sector(index: number): Sector {
    return this.sectors.get(index) ?? Sector.ZERO;
  }

  /**
   * Where the last hole begins among the blocks of the file that the bytes from `start` to `end`
   * touch. A hole is a block that was never written, not even with zeros, and so has no space yet.
   */
  lastHole(start: number, end: number): number | undefined {
    const last = Math.min(end, this.size) - 1;
    if (last < start) return undefined;
    for (let at = last - (last % BLOCK_BYTES); at + BLOCK_BYTES > start; at -= BLOCK_BYTES) {
      const block = this.sectors.slice(sectorOf(at), sectorOf(at + BLOCK_BYTES));
      if (block.every((sector = Sector.ZERO) => sector === Sector.ZERO)) return at;
    }
    return undefined;
  }

  /** Gives the number of bytes read. */
  read(into: Uint8Array, position: number): number {
    const length = Math.max(0, Math.min(into.length, this.size - position));
    for (let done = 0; done < length;) {
      const offset = (position + done) % SECTOR_BYTES;
      const count = Math.min(SECTOR_BYTES - offset, length - done);
      const { bytes } = this.sector(sectorOf(position + done));
      into.set(count === SECTOR_BYTES ? bytes : bytes.subarray(offset, offset + count), done);
      done += count;
    }
    return length;
  }

  toBuffer(): Buffer {
    const bytes = Buffer.allocUnsafe(this.size);
    this.read(bytes, 0);
    return bytes;
  }

  write(bytes: Uint8Array, position: number): Content {
    const sectors = this.sectors.withMutations((draft) => {
      for (let done = 0; done < bytes.length;) {
        const index = sectorOf(position + done);
        const offset = (position + done) % SECTOR_BYTES;
        const part = bytes.subarray(done, done + SECTOR_BYTES - offset);
        draft.set(index, this.sector(index).write(part, offset));
        done += part.length;
      }
    });
    return new Content(Math.max(this.size, position + bytes.length), sectors);
  }

  resize(size: number): Content {
    if (size === this.size) return this;
    if (size > this.size) return new Content(size, this.sectors);
    if (size === 0) return Content.EMPTY;
    const last = sectorsIn(size) - 1;
    return new Content(size, this.sectors.setSize(last)).withSectors([[last, this.sector(last)]]);
  }

  /** Replaces sectors that lie within the file. The size stays. */
  withSectors(replacements: readonly (readonly [index: number, sector: Sector])[]): Content {
    if (replacements.length === 0) return this;
    const sectors = this.sectors.withMutations((draft) => {
      for (const [index, sector] of replacements)
        draft.set(index, sector.clip(this.size - index * SECTOR_BYTES));
    });
    return new Content(this.size, sectors);
  }
}
