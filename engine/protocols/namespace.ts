/**
 * One store's objects. Segments are immutable, and the manifest says which are live. It changes
 * only by a conditional put, so all who share the namespace agree on one sequence of versions.
 */
import type { ObjectStore } from '../../fs-fault/storage/object-store.js';
import { GENESIS, type Commit } from '../core/commit.js';
import type { Segment } from '../core/protocol.js';
import { CorruptionError } from '../errors.js';
import type { Stream } from '../format/lines.js';
import { numberIn } from '../format/directory.js';
import { encodeLeaf, encodeRoot, readLeaf, readRoot } from '../format/sealed.js';
import { Sharing } from '../format/sharing.js';

export interface Manifest {
  /** Rises with every change of the manifest. */
  readonly version: number;
  /** Rises when a writer claims the namespace, so it names that writer. */
  readonly epoch: number;
  /** The latest generation, and the oldest that can be read. */
  readonly watermark: number;
  readonly horizon: number;
  /** Oldest first. */
  readonly segments: readonly SegmentRef[];
  /** The old versions that are kept, with their segments, each under a name. */
  readonly pins: readonly (readonly [name: string, version: number])[];
}

export interface SegmentRef {
  readonly name: string;
  readonly checksum: number;
  readonly commits: number;
  /** How many objects it goes on in, after the first. Absent if none. */
  readonly more?: number;
}

/** A manifest as it was read or written. Before there is one, its ETag is `null`. */
export interface Head extends Manifest {
  readonly etag: string | null;
}

const MANIFEST = 'manifest';
/** An object of any other name is somebody else's, and is left alone. */
const [SEGMENT, ARCHIVE] = [/^segment-(\d+)(-\d+){1,2}$/, /^manifest-(\d+)$/];
const NOTHING: Head = {
  version: 0,
  epoch: 0,
  watermark: 0,
  horizon: 0,
  segments: [],
  pins: [],
  etag: null,
};

export class Namespace {
  constructor(
    private readonly objects: ObjectStore,
    private readonly name: string,
    /** Whether `describe` gives the path of a file, which a snapshot can link to. */
    private readonly isOnDisk: boolean,
  ) {}

  async head(): Promise<Head> {
    const found = await this.#get(MANIFEST);
    if (!found) return NOTHING;
    return { ...(await readRoot<Manifest>('namespace', found)), etag: found.etag };
  }

  /** Gives `undefined` if the manifest is no longer `head`. */
  async swap(head: Head, changes: Partial<Manifest>): Promise<Head | undefined> {
    const next = { ...head, ...changes, version: head.version + 1 };
    const etag = await this.objects.put(this.#key(MANIFEST), encode(next), { ifMatch: head.etag });
    return etag === undefined ? undefined : { ...next, etag };
  }

  /** Applies a change to whatever the manifest is by then. */
  async update(change: (head: Head) => Promise<Partial<Manifest>>): Promise<Head> {
    for (;;) {
      const head = await this.head();
      const next = await this.swap(head, await change(head));
      if (next) return next;
    }
  }

  async putSegment(name: string, commits: readonly Commit[], objectBytes: number) {
    const leaf = encodeLeaf('segment', commits);
    let more = -1;
    for (const bytes of gathered(leaf, objectBytes)) {
      await this.objects.put(this.#key(partName(name, ++more)), bytes);
    }
    const { checksum, sizeBytes } = leaf;
    return { name, checksum, commits: commits.length, ...(more > 0 && { more }), sizeBytes };
  }

  /** Keeps a copy of a version, so that it can be pinned. */
  async archive(head: Head): Promise<void> {
    await this.objects.put(this.#key(`${MANIFEST}-${head.version}`), encode(head));
  }

  async archived(version: number): Promise<Manifest | undefined> {
    const found = await this.#get(`${MANIFEST}-${version}`);
    return found && readRoot<Manifest>('namespace', found);
  }

  /** `read` holds the segments that need not be fetched again. */
  async history(
    { segments, horizon }: Manifest,
    read = new Map<string, Commit[]>(),
  ): Promise<Commit[]> {
    const sharing = new Sharing();
    for (const segment of segments) {
      const { name, checksum } = segment;
      if (read.has(name)) continue;
      const stream = { file: this.#describe(name), chunks: this.#fetch(partsOf(segment)) };
      read.set(name, (await readLeaf<Commit>('segment', stream, checksum, sharing.commit)).values);
    }
    const commits = segments.flatMap(({ name }) => read.get(name)!);
    return horizon === 0 ? [GENESIS, ...commits] : commits;
  }

  /** A lost manifest must not pass for a new namespace. */
  async checkedHead(): Promise<Head> {
    const names = await this.#names();
    const head = await this.head();
    if (head.etag === null && names.some((name) => SEGMENT.test(name)))
      throw this.missing(MANIFEST);
    return head;
  }

  /**
   * Deletes what neither `head` nor any later manifest can refer to. It is for the writer of `epoch`
   * to call between its commits, and is safe even if that writer has been fenced: what rivals have
   * written since has a higher epoch or version. A stale listing only leaves some garbage for later.
   */
  async collect(head: Head, epoch: number): Promise<void> {
    const live = new Set(head.segments.flatMap(partsOf));
    for (const [, version] of head.pins) {
      live.add(`${MANIFEST}-${version}`);
      const pinned = (await this.archived(version))?.segments ?? [];
      for (const name of pinned.flatMap(partsOf)) live.add(name);
    }
    for (const name of await this.#names()) {
      const isPast = numberIn(name, SEGMENT) <= epoch || numberIn(name, ARCHIVE) < head.version;
      if (isPast && !live.has(name)) await this.delete(name);
    }
  }

  delete(name: string): Promise<void> {
    return this.objects.delete(this.#key(name));
  }

  files({ segments }: Manifest): Segment[] | undefined {
    if (!this.isOnDisk || segments.some(({ more }) => more)) return undefined;
    return segments.map(({ name, checksum }) => ({ path: this.#describe(name), checksum }));
  }

  /** Every object there is, live or not, with the parts of a segment in their order. */
  async *streams(): AsyncGenerator<Stream> {
    const { compare } = new Intl.Collator('en', { numeric: true });
    for (const name of (await this.#names()).toSorted(compare)) {
      const found = await this.#get(name);
      if (found) yield found;
    }
  }

  missing(name: string): CorruptionError {
    return new CorruptionError(this.#describe(name), 0, 'it is missing');
  }

  async #names(): Promise<string[]> {
    const prefix = this.#key('');
    return (await this.objects.list(prefix)).map((key) => key.slice(prefix.length));
  }

  async #get(name: string): Promise<(Stream & { chunks: Uint8Array[]; etag: string }) | undefined> {
    const found = await this.objects.get(this.#key(name));
    return found && { file: this.#describe(name), chunks: [found.bytes], etag: found.etag };
  }

  async *#fetch(names: readonly string[]): AsyncGenerator<Uint8Array> {
    for (const name of names) {
      const found = await this.#get(name);
      if (!found) throw this.missing(name);
      yield* found.chunks;
    }
  }

  #key(name: string): string {
    return `${this.name}/${name}`;
  }

  #describe(name: string): string {
    return this.objects.describe?.(this.#key(name)) ?? this.#key(name);
  }
}

function encode({ etag: _etag, ...manifest }: Head): Buffer {
  return encodeRoot('namespace', manifest).toBuffer();
}

function partsOf({ name, more = 0 }: SegmentRef): string[] {
  return Array.from({ length: more + 1 }, (_, part) => partName(name, part));
}

function partName(segment: string, part: number): string {
  return part === 0 ? segment : `${segment}-${part}`;
}

/** Joins chunks until they have at least so many bytes. */
function* gathered(chunks: Iterable<Buffer>, leastBytes: number): Generator<Buffer> {
  const waiting: Buffer[] = [];
  for (const chunk of chunks) {
    waiting.push(chunk);
    const sizeBytes = waiting.reduce((sum, { length }) => sum + length, 0);
    if (sizeBytes >= leastBytes) yield Buffer.concat(waiting.splice(0));
  }
  if (waiting.length > 0) yield Buffer.concat(waiting);
}
