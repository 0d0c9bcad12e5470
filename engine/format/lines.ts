/**
 * Every stored file is made of lines: eight hex digits of CRC-32, a space, JSON, a newline. Each
 * checksum carries on from the one before, so a line is valid only in its own place in its own
 * file, and the last checksum vouches for all of it.
 */
import { crc32 } from 'node:zlib';
import { CorruptionError, UnsupportedFormatError } from '../errors.js';

const FORMAT_VERSION = 1;
const PREFIX_BYTES = 9;
const NEWLINE = 0x0a;
const SPACE = 0x20;

/** The unit in which disks tear, lose and misplace data. */
export const SECTOR_BYTES = 512;

export type Format =
  'log' | 'segment' | 'manifest' | 'generation' | 'snapshot' | 'shipment' | 'namespace';

export interface Encoded {
  readonly bytes: Buffer;
  /** Of the last line. */
  readonly checksum: number;
}

/** Encodes JSON texts as the lines that follow one with the given checksum. */
export function encodeLines(texts: readonly string[], checksum = 0): Encoded {
  const lines = texts.map((text) => {
    const line = Buffer.from(`00000000 ${text}\n`);
    checksum = crc32(line.subarray(PREFIX_BYTES, -1), checksum);
    for (let index = 0; index < PREFIX_BYTES; index++) line[index] = prefixByte(checksum, index);
    return line;
  });
  return { bytes: lines.length === 1 ? lines[0]! : Buffer.concat(lines), checksum };
}

/** The first line of a file. Its shape is the same in every version, past and future. */
export function header(format: Format, fields?: object): string {
  return JSON.stringify({ powercut: format, version: FORMAT_VERSION, ...fields });
}

/** Reads lines in order. A line whose checksum holds is trusted to be as this engine wrote it. */
export class LineReader {
  readonly #bytes: Buffer;

  constructor(
    readonly file: string,
    bytes: Uint8Array,
    /** Where the next line starts. */
    public offset = 0,
    /** Of the line before it. */
    public checksum = 0,
  ) {
    this.#bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get atEnd(): boolean {
    return this.offset >= this.#bytes.length;
  }

  /** The next line, or `undefined`, without moving on, if there is no valid one. */
  tryNext<T>(): T | undefined {
    const start = this.offset + PREFIX_BYTES;
    const end = this.#bytes.indexOf(NEWLINE, start);
    if (end <= start) return undefined;
    const checksum = crc32(this.#bytes.subarray(start, end), this.checksum);
    for (let index = 0; index < PREFIX_BYTES; index++) {
      if (this.#bytes[this.offset + index] !== prefixByte(checksum, index)) return undefined;
    }
    this.offset = end + 1;
    this.checksum = checksum;
    return JSON.parse(this.#bytes.toString('utf8', start, end)) as T;
  }

  next<T>(): T {
    const value = this.tryNext<T>();
    if (value !== undefined) return value;
    throw this.damaged(this.atEnd ? 'it is cut short' : 'the line there fails its checksum');
  }

  header<Fields>(format: Format): Fields {
    const start = this.offset;
    const found = this.next<{ powercut: Format; version: number } & Fields>();
    if (found.version > FORMAT_VERSION) throw new UnsupportedFormatError(this.file, found.version);
    if (found.powercut !== format) throw this.damaged(`it is not a ${format} file`, start);
    return found;
  }

  damaged(problem: string, offset = this.offset): CorruptionError {
    return new CorruptionError(this.file, Math.min(offset, this.#bytes.length), problem);
  }
}

/** Eight hex digits, and a space. */
function prefixByte(checksum: number, index: number): number {
  return index === 8 ? SPACE : '0123456789abcdef'.charCodeAt((checksum >>> (28 - 4 * index)) & 15);
}
