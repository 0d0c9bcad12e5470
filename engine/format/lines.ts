/**
 * Every stored file is made of lines: eight hex digits of CRC-32, a space, a piece of a value, a
 * newline. Each checksum carries on from the one before, so a line is valid only in its own place
 * in its own file, and the last checksum vouches for all of it.
 *
 * Files are written and read a chunk at a time. No file is ever whole in memory, and other work
 * goes on between the chunks.
 */
import { StringDecoder } from 'node:string_decoder';
import { crc32 } from 'node:zlib';
import { CorruptionError, UnsupportedFormatError } from '../errors.js';
import { Assembler } from './pieces.js';

export const FORMAT_VERSION = 2;
const PREFIX_BYTES = 9;
export const CHUNK_BYTES = 128 << 10;
/** The unit in which disks tear, lose and misplace data. */
export const SECTOR_BYTES = 512;
const NEWLINE = 0x0a;
const SPACE = 0x20;

export type Format =
  'log' | 'segment' | 'manifest' | 'generation' | 'snapshot' | 'shipment' | 'namespace';

/** The first line of a file. Its shape is the same in every version, past and future. */
export interface Header {
  readonly powercut: Format;
  readonly version: number;
}

/** The contents of a file or an object, and its name for a message. */
export interface Stream {
  readonly file: string;
  readonly chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

export function header(format: Format, fields?: object): string {
  return JSON.stringify({ powercut: format, version: FORMAT_VERSION, ...fields });
}

/** Gives texts as chunks of whole lines, once. Its fields tell of the lines so far. */
export class Encoder implements Iterable<Buffer> {
  sizeBytes = 0;

  constructor(
    private readonly texts: Iterable<string>,
    public checksum = 0,
  ) {}

  *[Symbol.iterator](): Iterator<Buffer> {
    let [lines, start]: [Buffer[], number] = [[], 0];
    for (const text of this.texts) {
      if (this.sizeBytes - start >= CHUNK_BYTES) {
        yield Buffer.concat(lines);
        [lines, start] = [[], this.sizeBytes];
      }
      const line = Buffer.from(`00000000 ${text}\n`);
      this.checksum = crc32(line.subarray(PREFIX_BYTES, -1), this.checksum);
      for (let at = 0; at < PREFIX_BYTES; at++) line[at] = prefixByte(this.checksum, at);
      lines.push(line);
      this.sizeBytes += line.length;
    }
    yield Buffer.concat(lines);
  }

  toBuffer(): Buffer {
    return Buffer.concat([...this]);
  }
}

/** Finds the lines in chunks that may be cut anywhere. */
export class LineSplitter {
  #begun: Buffer[] = [];

  /** The lines that end in this chunk, without their newlines. */
  *lines(chunk: Uint8Array): Generator<Buffer> {
    const bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    let start = 0;
    for (let end; (end = bytes.indexOf(NEWLINE, start)) >= 0; start = end + 1) {
      const last = bytes.subarray(start, end);
      yield this.#begun.length > 0 ? Buffer.concat([...this.#begun.splice(0), last]) : last;
    }
    if (start < bytes.length) this.#begun.push(bytes.subarray(start));
  }
}

/** Node decodes at most 512 MiB at once, and version 1 wrote longer lines. */
export function textOf(line: Buffer): string {
  if (line.length <= CHUNK_BYTES) return line.toString('utf8', PREFIX_BYTES);
  const decoder = new StringDecoder();
  let text = '';
  for (let at = PREFIX_BYTES; at < line.length; at += CHUNK_BYTES) {
    text += decoder.write(line.subarray(at, at + CHUNK_BYTES));
  }
  return text;
}

/** Reads values up to the first bad line. A line whose checksum holds is trusted to be as this engine wrote it. */
export class Decoder {
  readonly #splitter = new LineSplitter();
  readonly #assembler = new Assembler();
  #isStopped = false;
  /** The offset just past the chunks so far. */
  end: number;

  constructor(
    readonly file: string,
    /** Where the next line starts. */
    public offset = 0,
    /** Of the line before it. */
    public checksum = 0,
  ) {
    this.end = offset;
  }

  /** The values that end in this chunk. */
  *values(chunk: Uint8Array): Generator<unknown> {
    this.end += chunk.length;
    for (const line of this.#splitter.lines(chunk)) {
      const checksum = crc32(line.subarray(PREFIX_BYTES), this.checksum);
      this.#isStopped ||= !hasPrefix(line, checksum);
      if (this.#isStopped) return;
      this.offset += line.length + 1;
      this.checksum = checksum;
      const value = this.#assembler.add(textOf(line));
      if (value !== undefined) yield value;
    }
  }

  /** Checks the first value of a file, which starts at `offset`. */
  header<Fields>(format: Format, value: unknown, offset = 0): Header & Fields {
    const found = value as Header & Fields;
    if (found.version > FORMAT_VERSION) throw new UnsupportedFormatError(this.file, found.version);
    if (found.powercut !== format) throw this.damaged(`it is not a ${format} file`, offset);
    return found;
  }

  /** The error for a file that has to go on from here, and does not. */
  brokenOff(): CorruptionError {
    const isAtEnd = this.offset >= this.end;
    return this.damaged(isAtEnd ? 'it is cut short' : 'the line there fails its checksum');
  }

  damaged(problem: string, offset = this.offset): CorruptionError {
    return new CorruptionError(this.file, Math.min(offset, this.end), problem);
  }
}

function hasPrefix(line: Buffer, checksum: number): boolean {
  for (let at = 0; at < PREFIX_BYTES; at++) if (line[at] !== prefixByte(checksum, at)) return false;
  return line.length > PREFIX_BYTES;
}

/** Eight hex digits, and a space. */
function prefixByte(checksum: number, index: number): number {
  return index === 8 ? SPACE : '0123456789abcdef'.charCodeAt((checksum >>> (28 - 4 * index)) & 15);
}
