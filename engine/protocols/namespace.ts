/**
 * One store's objects. Segments are immutable, and the manifest says which are live. It changes
 * only by a conditional put, so all who share the namespace agree on one sequence of versions.
 */
import type { ObjectStore } from '../../fs-fault/storage/object-store.js';
import { GENESIS, type Commit } from '../core/commit.js';
import type { Segment } from '../core/protocol.js';
import { CorruptionError } from '../errors.js';
import { LineReader } from '../format/lines.js';
import { decodeLeaf, decodeRoot, encodeLeaf, encodeRoot } from '../format/sealed.js';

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
}

/** A manifest as it was read or written. Before there is one, its ETag is `null`. */
export interface Head extends Manifest {
  readonly etag: string | null;
}

const MANIFEST = 'manifest';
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
    return found
      ? { ...decodeRoot<Manifest>('namespace', found.lines), etag: found.etag }
      : NOTHING;
  }

  /** Gives `undefined` if the manifest is no longer `head`. */
  async swap(
    { etag: ifMatch, ...old }: Head,
    changes: Partial<Manifest>,
  ): Promise<Head | undefined> {
    const next = { ...old, ...changes, version: old.version + 1 };
    const etag = await this.objects.put(this.#key(MANIFEST), encodeRoot('namespace', next), {
      ifMatch,
    });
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

  /** An epoch has one writer, which never uses a number twice. So no segment is ever overwritten. */
  async putSegment(
    epoch: number,
    number: number,
    commits: readonly Commit[],
  ): Promise<SegmentRef & { sizeBytes: number }> {
    const name = `segment-${epoch}-${number}`;
    const { bytes, checksum } = encodeLeaf('segment', commits);
    await this.objects.put(this.#key(name), bytes);
    return { name, checksum, commits: commits.length, sizeBytes: bytes.length };
  }

  /** Keeps a copy of a version, so that it can be pinned. */
  async archive({ etag: _etag, ...manifest }: Head): Promise<void> {
    await this.objects.put(
      this.#key(`${MANIFEST}-${manifest.version}`),
      encodeRoot('namespace', manifest),
    );
  }

  async archived(version: number): Promise<Manifest | undefined> {
    const found = await this.#get(`${MANIFEST}-${version}`);
    return found && decodeRoot<Manifest>('namespace', found.lines);
  }

  /** `read` holds the segments that need not be fetched again. */
  async history(
    { segments, horizon }: Manifest,
    read = new Map<string, Commit[]>(),
  ): Promise<Commit[]> {
    for (const { name, checksum } of segments) {
      if (read.has(name)) continue;
      const found = await this.#get(name);
      if (!found) throw this.missing(name);
      read.set(name, decodeLeaf('segment', found.lines, checksum));
    }
    return [
      ...(horizon === 0 ? [GENESIS] : []),
      ...segments.flatMap(({ name }) => read.get(name)!),
    ];
  }

  /** A lost manifest must not pass for a new namespace. */
  async checkedHead(): Promise<Head> {
    const names = await this.#names();
    const head = await this.head();
    if (head.etag === null && names.some((name) => name.startsWith('segment-')))
      throw this.missing(MANIFEST);
    return head;
  }

  /**
   * Deletes what neither `head` nor any later manifest can refer to. It is for the writer of `epoch`
   * to call between its commits, and is safe even if that writer has been fenced: what rivals have
   * written since has a higher epoch or version. A stale listing only leaves some garbage for later.
   */
  async collect(head: Head, epoch: number): Promise<void> {
    const live = new Set(head.segments.map(({ name }) => name));
    for (const [, version] of head.pins) {
      live.add(`${MANIFEST}-${version}`);
      for (const { name } of (await this.archived(version))?.segments ?? []) live.add(name);
    }
    for (const name of await this.#names()) {
      const [kind, number] = name.split('-');
      const isPast =
        kind === 'segment'
          ? Number(number) <= epoch
          : kind === MANIFEST && Number(number) < head.version;
      if (isPast && !live.has(name)) await this.delete(name);
    }
  }

  delete(name: string): Promise<void> {
    return this.objects.delete(this.#key(name));
  }

  files({ segments }: Manifest): Segment[] | undefined {
    if (!this.isOnDisk) return undefined;
    return segments.map(({ name, checksum }) => ({ path: this.#describe(name), checksum }));
  }

  missing(name: string): CorruptionError {
    return new CorruptionError(this.#describe(name), 0, 'it is missing');
  }

  async #names(): Promise<string[]> {
    const prefix = this.#key('');
    return (await this.objects.list(prefix)).map((key) => key.slice(prefix.length));
  }

  async #get(name: string): Promise<{ lines: LineReader; etag: string } | undefined> {
    const found = await this.objects.get(this.#key(name));
    return found && { lines: new LineReader(this.#describe(name), found.bytes), etag: found.etag };
  }

  #key(name: string): string {
    return `${this.name}/${name}`;
  }

  #describe(name: string): string {
    return this.objects.describe?.(this.#key(name)) ?? this.#key(name);
  }
}
