/**
 * The `cas` protocol. A commit puts a segment, and then swaps in a manifest that lists it. There is
 * no lock: opening raises the epoch, and a writer that finds another epoch than its own is fenced.
 */
import type { Commit } from '../core/commit.js';
import type { Protocol, Recovered, Segment } from '../core/protocol.js';
import { CorruptionError, FencedError } from '../errors.js';
import type { Head, Manifest, Namespace, SegmentRef } from './namespace.js';

const MAX_SEGMENTS = 32;
/** An object is put and got whole, so a larger segment goes on in another. */
const OBJECT_BYTES = 16 << 20;
/** How often a put of the manifest may fail before its outcome is left unknown, and a read before a claim. */
const ATTEMPTS = 3;

/** `accept` throws if the history is not one to take over. */
export async function openCas(
  namespace: Namespace,
  accept: (history: readonly Commit[]) => void,
  checkpointBytes = Infinity,
): Promise<Recovered> {
  const read = new Map<string, Commit[]>();
  for (let tries = 0; ; tries++) {
    let head = await namespace.checkedHead();
    try {
      // Before the claim, so that a store that is damaged, or of another kind, is left as it was found.
      // But a busy writer may collect faster than this one reads, until it is fenced.
      if (tries < ATTEMPTS) accept(await namespace.history(head, read));
      head = await namespace.update(async ({ epoch }) => ({ epoch: epoch + 1 }));
      const history = await namespace.history(head, read);
      await namespace.collect(head, head.epoch);
      return { protocol: new Cas(namespace, head, head.epoch, checkpointBytes), history };
    } catch (error) {
      // A segment may be missing only because a rival has moved on and collected it.
      if (!(error instanceof CorruptionError) || (await namespace.head()).version === head.version)
        throw error;
    }
  }
}

class Cas implements Protocol {
  #segmentsPut = 0;
  #appendedBytes = 0;

  constructor(
    private readonly namespace: Namespace,
    private head: Head,
    private readonly epoch: number,
    private readonly checkpointBytes: number,
  ) {}

  async append(commits: readonly Commit[]): Promise<void> {
    const segments = [...this.head.segments, await this.#put(commits)];
    await this.#publish({ segments, watermark: commits.at(-1)!.generation });
  }

  checkpointDue(): boolean {
    return this.head.segments.length > MAX_SEGMENTS || this.#appendedBytes >= this.checkpointBytes;
  }

  async checkpoint(history: readonly Commit[]): Promise<void> {
    const horizon = history[0]!.generation;
    const isCompaction = horizon !== this.head.horizon;
    let rest = history.filter(({ generation }) => generation > 0);
    // A segment that outweighs all after it stays, so a commit is rewritten only log(n) times.
    const kept: SegmentRef[] = [];
    for (const segment of isCompaction ? [] : this.head.segments) {
      if (2 * segment.commits <= rest.length) break;
      kept.push(segment);
      rest = rest.slice(segment.commits);
    }
    if (rest.length > 0)
      await this.#publish({ segments: [...kept, await this.#put(rest)], horizon });
    // A reader may have dropped its pin since this writer last looked.
    else if (this.head.pins.length > 0) this.head = await this.namespace.head();
    this.#appendedBytes = 0;
    await this.namespace.collect(this.head, this.epoch);
  }

  segments(): Segment[] | undefined {
    // A manifest of another epoch lists a rival's state.
    return this.head.epoch === this.epoch ? this.namespace.files(this.head) : undefined;
  }

  /** Nothing is held. */
  async close(): Promise<void> {}

  /** An epoch has one writer, which never uses a number twice. So no segment is ever overwritten. */
  async #put(commits: readonly Commit[]): Promise<SegmentRef> {
    const name = `segment-${this.epoch}-${++this.#segmentsPut}`;
    const objectBytes = Math.min(OBJECT_BYTES, this.checkpointBytes);
    const { sizeBytes, ...segment } = await this.namespace.putSegment(name, commits, objectBytes);
    this.#appendedBytes += sizeBytes;
    return segment;
  }

  /** The commit point. The last of the segments is new, so it marks this write as ours. */
  async #publish(changes: Partial<Manifest> & Pick<Manifest, 'segments'>): Promise<void> {
    const ours = changes.segments.at(-1)!.name;
    const failures: unknown[] = [];
    while (this.head.epoch === this.epoch && failures.length < ATTEMPTS) {
      // To try again is safe even if a failed put lands late: of two with one condition, only one can.
      const swapped = await this.namespace
        .swap(this.head, changes)
        .catch((error) => void failures.push(error));
      // Otherwise the reply was lost, or a reader changed the pins, or a rival has been here.
      this.head = swapped ?? (await this.namespace.head());
      if (this.head.segments.some(({ name }) => name === ours)) return;
    }
    // After a failed put, the rival may have taken our segment over and merged it into another.
    if (failures.length > 0) throw failures[0];
    // If this fails too, a rival will collect it.
    await this.namespace.delete(ours).catch(() => {});
    throw new FencedError(this.epoch, this.head.epoch);
  }
}
