/**
 * Which moments of a life are alike. A long life does the same few things over and over, and its
 * bugs hide in the things that it does rarely. Likeness decides what is tried first, never a verdict.
 */
import { Hasher } from '../../fs-fault/disk/hasher.js';
import type { Call } from '../../fs-fault/kernel/recorder.js';
import type { Random } from '../base/random.js';
import type { Trace } from '../base/sites.js';
import { callsOf, type Entry, type LifeRecord } from '../record/journal.js';
import { fileKindsAmong } from './file-kinds.js';
import { turningPoints } from './turning-points.js';

/** A life with no more crash points or calls than this is tried whole, so it needs no grouping. */
export const FEW = 64;
/** Within one stretch, a series of calls counts as new so many times, and then as a loop. */
const ROUNDS_TOLD_APART = 3;

/** The entries of a journal from one acknowledgement to the next. */
export interface Stretch {
  /** How many entries come before it, and before the next. */
  readonly start: number;
  readonly end: number;
  /** How many writes of the workload had ended by then. */
  readonly writes: number;
  /** Whether it ends with one more. */
  readonly isWrite: boolean;
  /** Equal for stretches that change the disk in the same ways, however often each loop goes round. */
  readonly pattern: number;
  /** As `pattern`, but by the names of the calls alone, so that it compares across lives. */
  readonly outline: number;
  /** How many of its changes were of a sort that the life had not made before. */
  readonly newActs: number;
}

const likenesses = new WeakMap<LifeRecord, Likeness>();

/** Several phases ask about one life, and a long life takes long to go through. */
export function likenessOf(record: LifeRecord): Likeness {
  const likeness = likenesses.get(record) ?? new Likeness(record);
  likenesses.set(record, likeness);
  return likeness;
}

class Likeness {
  readonly stretches: Stretch[] = [];
  /** For each entry: equal for the same call on the same kind of file, from the same lines if those are known. */
  readonly acts: number[];
  /** For each entry: equal for the same act, at the same place in the same pattern. */
  readonly #kinds: number[] = [];

  constructor(private readonly record: LifeRecord) {
    const { journal } = record;
    const kindOf = fileKindsAmong(callsOf(record).flatMap(({ path, to }) => [path, to ?? path]));
    const ids = new Map<string, number>();
    this.acts = journal.map(({ event }) => {
      const text = event.kind === 'call' ? actOf(event.call, kindOf) + stackOf(event.trace) : '';
      return ids.get(text) ?? ids.set(text, ids.size + 1).size;
    });

    const known = new Set<number>();
    let [start, writes] = [0, 0];
    for (const [i, { event }] of journal.entries()) {
      if (event.kind !== 'return' && event.kind !== 'announce' && i < journal.length - 1) continue;
      const isWrite = event.kind === 'return' && !event.operation.quiet;
      const conduct = this.#conductIn(journal.slice(start, i + 1), start, known);
      this.stretches.push({ start, end: i + 1, writes, isWrite, ...conduct });
      start = i + 1;
      if (isWrite) writes++;
    }
  }

  /**
   * Crash points in waves. The first wave has the turning points, and then the earliest point of each
   * kind, those after a new act first. Each further wave has as many more of each kind as all the
   * waves before it.
   */
  waves(points: readonly number[], random: Random): number[][] {
    const groups = new Map<number | undefined, number[]>();
    const acts = new Set<number | undefined>();
    const [newActs, newKinds]: [number[], number[]] = [[], []];
    const turning = turningPoints(this.record).filter((point) => points.includes(point));
    for (const point of points) {
      if (turning.includes(point)) continue;
      const [act, kind] = [this.acts[point - 1], this.#kinds[point - 1]];
      if (groups.get(kind)?.push(point)) continue;
      groups.set(kind, []);
      (acts.has(act) ? newKinds : newActs).push(point);
      acts.add(act);
    }
    const waves = [[...turning, ...random.shuffle(newActs), ...random.shuffle(newKinds)]];
    let rests = [...groups.values()].map((rest) => random.shuffle(rest));
    for (let size = 1; (rests = rests.filter(({ length }) => length > 0)).length > 0; size *= 2) {
      waves.push(random.shuffle(rests.flatMap((rest) => rest.splice(0, size))));
    }
    return waves;
  }

  /** Also notes the kind of each entry, and adds its act to those that are `known`. */
  #conductIn(
    entries: readonly Entry[],
    start: number,
    known: Set<number>,
  ): Pick<Stretch, 'pattern' | 'outline' | 'newActs'> {
    const [pairs, namePairs] = [new Set<number>(), new Set<number>()];
    const rounds = new Map<number, number>();
    const knownBefore = known.size;
    let [beforeLast, last, lastName] = [0, 0, ''];
    const places = entries.map(({ event }, i) => {
      const act = this.acts[start + i] ?? 0;
      const series = hashOf(beforeLast, last, act);
      const round = Math.min(ROUNDS_TOLD_APART, (rounds.get(series) ?? 0) + 1);
      rounds.set(series, round);
      if (event.kind === 'call' && event.call.after !== event.call.before) {
        const { name } = event.call;
        pairs.add(hashOf(last, act));
        namePairs.add(new Hasher().addText(lastName).addText(name).low);
        known.add(act);
        [beforeLast, last, lastName] = [last, act, name];
      }
      return hashOf(series, round);
    });
    const [pattern, outline] = [sumOf(pairs), sumOf(namePairs)];
    for (const place of places) this.#kinds.push(hashOf(pattern, place));
    return { pattern, outline, newActs: known.size - knownBefore };
  }
}

function actOf(call: Call, kindOf: (path: string) => string): string {
  const { name, path, to, error = '', before, after } = call;
  return `${name} ${kindOf(path)} ${to === undefined ? '' : kindOf(to)} ${error} ${before === after}`;
}

export function stackOf(trace: Trace | undefined): string {
  return trace ? ` ${trace.site}${stackOf(trace.outer)}` : '';
}

function hashOf(...words: number[]): number {
  return words.reduce((hasher, word) => hasher.add(word), new Hasher()).low;
}

/** The same in whichever order the hashes came. */
function sumOf(hashes: ReadonlySet<number>): number {
  let sum = 0;
  for (const hash of hashes) sum = (sum + hash) | 0;
  return sum;
}
