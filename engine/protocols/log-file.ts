/**
 * The write-ahead log: a watermark in the first sector, then a header, then a line per commit.
 *
 * The watermark says how far the log was durable when a commit was last acknowledged. A bad line
 * below it is corruption. A bad line above it is a torn write that nobody was ever told about.
 */
import type { OpenFile } from '../../fs-fault/storage/file-system.js';
import { writeAll } from '../../fs-fault/storage/write-all.js';
import type { Commit } from '../core/commit.js';
import { rethrowAfter, type Directory } from '../format/directory.js';
import { encodeLines, header, LineReader, SECTOR_BYTES } from '../format/lines.js';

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

interface LogContents {
  readonly checkpoint: CheckpointRef | null;
  readonly commits: readonly Commit[];
  /** Where the valid lines end. */
  readonly mark: Mark;
  /** The valid lines above the watermark. */
  readonly unconfirmed: Uint8Array;
  /** Whether anything follows the valid lines. */
  readonly torn: boolean;
}

/** Reads and checks the log. It writes nothing, so a damaged one is left as it was found. */
export function decodeLog(path: string, bytes: Uint8Array): LogContents {
  const lines = new LineReader(path, bytes, SECTOR_BYTES);
  const { checkpoint } = lines.header<Pick<LogContents, 'checkpoint'>>('log');
  const watermark =
    new LineReader(path, bytes, 0, MARK_SEED).tryNext<Mark>() ??
    new LineReader(path, bytes, MARK_LINE_BYTES, MARK_SEED).tryNext<Mark>();
  if (!watermark) throw lines.damaged('both copies of the watermark fail their checksums', 0);

  const [end, checksum] = watermark;
  const commits: Commit[] = [];
  while (lines.offset < end) commits.push(lines.next());
  if (lines.offset !== end || lines.checksum !== checksum) {
    throw lines.damaged('the watermark belongs to another log', 0);
  }
  for (let commit; (commit = lines.tryNext<Commit>());) commits.push(commit);
  return {
    checkpoint,
    commits,
    mark: [lines.offset, lines.checksum],
    unconfirmed: bytes.subarray(end, lines.offset),
    torn: !lines.atEnd,
  };
}

/** The log, open for appending. */
export class LogFile {
  /** Where the zeros that were written ahead of the lines end. */
  #spareEnd = 0;

  private constructor(
    private readonly file: OpenFile,
    private mark: Mark,
  ) {}

  /** Durably puts an empty log in place of the old one, if any. */
  static async start(directory: Directory, checkpoint: CheckpointRef | null): Promise<LogFile> {
    const { bytes, checksum } = encodeLines([header('log', { checkpoint })]);
    const mark: Mark = [SECTOR_BYTES + bytes.length, checksum];
    const sector = Buffer.alloc(SECTOR_BYTES, '\n');
    sector.set(encodeWatermark(mark));
    await directory.replace(LOG, Buffer.concat([sector, bytes]));
    await directory.sync();
    return new LogFile(await directory.fs.open(directory.pathOf(LOG), 'update'), mark);
  }

  /**
   * Makes all that was found in the log durable. Reading it back proved nothing: it may only be in
   * the cache, and after a failed fsync no later one will write it unless it is written again.
   */
  static async resume(directory: Directory, found: LogContents): Promise<LogFile> {
    const file = await directory.fs.open(directory.pathOf(LOG), 'update');
    const log = new LogFile(file, found.mark);
    try {
      if (found.torn) await file.truncate(found.mark[0]);
      await log.#extend(found.unconfirmed, found.mark);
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
    const texts = commits.map((commit) => JSON.stringify(commit));
    const { bytes, checksum } = encodeLines(texts, this.mark[1]);
    const end = this.mark[0] + bytes.length;
    // A sync is quicker if it has no new size to record. So a large log grows by an eighth at a
    // time, with zeros that recovery takes for a torn tail.
    const spare = Math.min(SECTOR_BYTES * Math.floor(end / 8 / SECTOR_BYTES), MAX_SPARE_BYTES);
    if (end > this.#spareEnd && spare > bytes.length) {
      await writeAll(this.file, Buffer.alloc(spare), end);
      this.#spareEnd = end + spare;
    }
    await this.#extend(bytes, [end, checksum]);
  }

  close(): Promise<void> {
    return this.file.close();
  }

  async #extend(lines: Uint8Array, mark: Mark): Promise<void> {
    if (lines.length > 0) {
      await writeAll(this.file, lines, mark[0] - lines.length);
      // The commit point. It comes first, or the watermark could vouch for lines that were lost.
      await this.file.sync();
    }
    await writeAll(this.file, encodeWatermark(mark), 0);
    // Not needed to survive a crash, but without it later damage would pass for a torn write.
    await this.file.sync();
    this.mark = mark;
  }
}

/** Two copies in one sector. A power cut cannot tear it, and a short write spoils only one. */
function encodeWatermark(mark: Mark): Buffer {
  const { bytes } = encodeLines([JSON.stringify(mark).padEnd(MARK_LINE_BYTES - 10)], MARK_SEED);
  return Buffer.concat([bytes, bytes]);
}
