/**
 * The write-ahead log: a watermark in the first sector, then a header, then the commits.
 *
 * The watermark says how far the log was durable when a commit was last acknowledged. A bad line
 * below it is corruption. A bad line above it is a torn write that nobody was ever told about.
 */
import type { OpenFile } from '../../fs-fault/storage/file-system.js';
import { writeAll } from '../../fs-fault/storage/write-all.js';
import type { Commit } from '../core/commit.js';
import { rethrowAfter, type Directory } from '../format/directory.js';
import { Decoder, Encoder, FORMAT_VERSION, header, SECTOR_BYTES } from '../format/lines.js';
import type { Header, Stream } from '../format/lines.js';
import { textsOf } from '../format/sealed.js';
import type { Sharing } from '../format/sharing.js';

export const LOG = 'log';

/** The checkpoint that a log carries on from. */
export interface CheckpointRef {
  readonly number: number;
  readonly checksum: number;
}

/** The offset just past a line, and that line's checksum. */
type Mark = readonly [end: number, checksum: number];

const MARK_LINE_BYTES = 48;

/** Files start their checksums from 0. This keeps a stray first line from passing for a watermark. */
const MARK_SEED = 1;

const MAX_SPARE_BYTES = 64 << 10;

interface LogHeader extends Header {
  readonly checkpoint: CheckpointRef | null;
}

interface LogContents extends LogHeader {
  readonly commits: readonly Commit[];
  /** Where the watermark stands. */
  readonly confirmed: Mark;
  /** Where the whole commits end. */
  readonly mark: Mark;
  /** All that follows the watermark, in chunks. */
  readonly rest: readonly Uint8Array[];
  /** Whether anything follows the whole commits. */
  readonly torn: boolean;
}

/** Reads and checks the log. It writes nothing, so a damaged one is left as it was found. */
export async function readLog({ file, chunks }: Stream, sharing: Sharing): Promise<LogContents> {
  const lines = new Decoder(file, SECTOR_BYTES);
  const [commits, rest]: [Commit[], Uint8Array[]] = [[], []];
  let [position, isVouchedFor] = [0, false];
  let head: LogHeader | undefined;
  let confirmed: Mark | undefined;
  let mark: Mark = [0, 0];
  for await (const chunk of chunks) {
    if (position === 0) confirmed = decodeWatermark(chunk);
    for (const value of lines.values(chunk.subarray(position === 0 ? SECTOR_BYTES : 0))) {
      if (head) commits.push(sharing.commit(value as Commit));
      else head = lines.header<LogHeader>('log', value, SECTOR_BYTES);
      mark = [lines.offset, lines.checksum];
      isVouchedFor ||= mark[0] === confirmed?.[0] && mark[1] === confirmed[1];
    }
    if (confirmed && position + chunk.length > confirmed[0]) {
      rest.push(chunk.subarray(Math.max(0, confirmed[0] - position)));
    }
    position += chunk.length;
  }
  if (position < SECTOR_BYTES) throw lines.damaged('it is cut short', position);
  if (!head || lines.offset < (confirmed?.[0] ?? 0)) throw lines.brokenOff();
  if (!confirmed) throw lines.damaged('both copies of the watermark fail their checksums', 0);
  if (!isVouchedFor) throw lines.damaged('the watermark belongs to another log', 0);
  return { ...head, commits, confirmed, mark, rest, torn: mark[0] < position };
}

/** The log, open for appending. */
export class LogFile {
  /** Where the zeros that were written ahead of the lines end. */
  #spareEnd = 0;

  private constructor(
    private readonly file: OpenFile,
    private mark: Mark,
    /** Whether its header names an earlier version of the format than is appended. */
    readonly isOutdated = false,
  ) {}

  /** Durably puts an empty log in place of the old one, if any. */
  static async start(directory: Directory, checkpoint: CheckpointRef | null): Promise<LogFile> {
    const lines = new Encoder([header('log', { checkpoint })]);
    const bytes = lines.toBuffer();
    const mark: Mark = [SECTOR_BYTES + bytes.length, lines.checksum];
    const sector = Buffer.alloc(SECTOR_BYTES, '\n');
    sector.set(encodeWatermark(mark));
    await directory.replace(LOG, [Buffer.concat([sector, bytes])]);
    await directory.sync();
    return new LogFile(await directory.fs.open(directory.pathOf(LOG), 'update'), mark);
  }

  /**
   * Makes all that was found in the log durable. Reading it back proved nothing: it may only be in
   * the cache, and after a failed fsync no later one will write it unless it is written again.
   */
  static async resume(directory: Directory, found: LogContents): Promise<LogFile> {
    const file = await directory.fs.open(directory.pathOf(LOG), 'update');
    const log = new LogFile(file, found.confirmed, found.version < FORMAT_VERSION);
    try {
      if (found.torn) await file.truncate(found.mark[0]);
      let position = found.confirmed[0];
      for (const chunk of found.rest) {
        if (position >= found.mark[0]) break;
        await writeAll(file, chunk.subarray(0, found.mark[0] - position), position);
        position += chunk.length;
      }
      await log.#confirm(found.mark);
    } catch (error) {
      return rethrowAfter(file.close(), error);
    }
    return log;
  }

  /** Leaving out the watermark's sector. */
  get sizeBytes(): number {
    return this.mark[0] - SECTOR_BYTES;
  }

  async append(commits: readonly Commit[]): Promise<void> {
    const lines = new Encoder(textsOf(commits), this.mark[1]);
    let end = this.mark[0];
    for (const chunk of lines) {
      end += chunk.length;
      // A sync is quicker if it has no new size to record. So a large log grows by an eighth at a
      // time, with zeros that recovery takes for a torn tail.
      const spare = Math.min(SECTOR_BYTES * Math.floor(end / 8 / SECTOR_BYTES), MAX_SPARE_BYTES);
      if (end > this.#spareEnd && spare > chunk.length) {
        await writeAll(this.file, Buffer.alloc(spare), end);
        this.#spareEnd = end + spare;
      }
      await writeAll(this.file, chunk, end - chunk.length);
    }
    await this.#confirm([end, lines.checksum]);
  }

  close(): Promise<void> {
    return this.file.close();
  }

  /** Makes the lines up to `mark` durable, and moves the watermark there. */
  async #confirm(mark: Mark): Promise<void> {
    // The commit point. It comes first, or the watermark could vouch for lines that were lost.
    if (mark[0] > this.mark[0]) await this.file.sync();
    await writeAll(this.file, encodeWatermark(mark), 0);
    // Not needed to survive a crash, but without it later damage would pass for a torn write.
    await this.file.sync();
    this.mark = mark;
  }
}

/** Two copies in one sector. A power cut cannot tear it, and a short write spoils only one. */
function encodeWatermark(mark: Mark): Buffer {
  const text = JSON.stringify(mark).padEnd(MARK_LINE_BYTES - 10);
  const line = new Encoder([text], MARK_SEED).toBuffer();
  return Buffer.concat([line, line]);
}

function decodeWatermark(sector: Uint8Array): Mark | undefined {
  const copies = [0, MARK_LINE_BYTES].map((at) => sector.subarray(at, at + MARK_LINE_BYTES));
  return copies.flatMap((copy) => [...new Decoder(LOG, 0, MARK_SEED).values(copy)] as Mark[])[0];
}
