/**
 * Where to aim a corruption. The bytes that a store relies on can be a tiny share of its files, so
 * most damage goes where there is evidence: to bytes that recovery read, that an operation changed,
 * and that are no padding.
 */
import { Content } from '../../fs-fault/disk/content.js';
import {
  differences,
  intersection,
  merged,
  type Span,
  withoutPadding,
} from '../../fs-fault/disk/spans.js';
import { type Tree, walk } from '../../fs-fault/disk/tree.js';
import { everywhere, type Target } from '../../fs-fault/faults/corruption.js';
import { readBy } from '../record/unseen-damage.js';
import type { Random } from '../base/random.js';
import { callsOf, type LifeRecord } from '../record/journal.js';

/** The states of a run share most of their files, and to look for padding takes a pass over each. */
const unpadded = new WeakMap<Content, Span[]>();

export class Aims {
  readonly #everywhere: readonly Target[];
  /** What recovery read. Where it is not known to have read anything, that is every byte. */
  readonly #read: readonly Target[];
  /** The files at the start of the work, after each operation that changed them, and at the end. */
  readonly #stages: readonly Tree[];

  /**
   * `tree` is what `work` left after `point` entries of its journal. `recovery` is a life on those
   * files, undamaged.
   */
  constructor(
    tree: Tree,
    work: LifeRecord,
    point: number,
    recovery: LifeRecord | undefined,
    private readonly random: Random,
  ) {
    this.#everywhere = everywhere(tree);
    const reads = recovery ? callsOf(recovery).flatMap((call) => readBy(call) ?? []) : [];
    this.#read = narrowed(this.#everywhere, (file) =>
      merged(reads.filter(({ ino }) => ino === file.ino)),
    );
    const between = work.journal
      .slice(0, point)
      .flatMap(({ event, disk }) => (event.kind === 'call' ? [] : [disk.tree]));
    this.#stages = [...new Set([work.start.disk.tree, ...between, tree])];
  }

  /** The bytes among which the `nth` damage is to fall. One in five may fall on any byte. */
  targets(nth: number): readonly Target[] {
    switch (nth % 5) {
      case 0:
        return narrowed(this.#changed(this.#stages.length - 1), notPadding);
      case 1:
        return narrowed(this.#read, notPadding);
      case 2:
        return this.#changed(1 + this.random.below(this.#stages.length - 1));
      case 3:
        return this.random.below(2) === 0 ? this.#read : narrowed(this.#read, notPadding);
      default:
        return this.#everywhere;
    }
  }

  /** The bytes that were read and that a stage changed or, with none, that an earlier stage did. */
  #changed(stage: number): readonly Target[] {
    const [before, after] = [this.#stages[stage - 1], this.#stages[stage]];
    if (!before || !after) return this.#read;
    // Files are matched by name, since a file that is replaced as a whole may differ in one byte.
    const [was, is] = [contentsIn(before), contentsIn(after)];
    const changed = narrowed(this.#read, ({ path }) =>
      differences(was.get(path) ?? Content.EMPTY, is.get(path) ?? Content.EMPTY),
    );
    return changed === this.#read ? this.#changed(stage - 1) : changed;
  }
}

/** The part of `targets` that lies in some spans of each file, or `targets` itself if no part does. */
function narrowed(
  targets: readonly Target[],
  spansOf: (file: Target) => readonly Span[],
): readonly Target[] {
  const left = targets
    .map((file) => ({ ...file, spans: intersection(file.spans, spansOf(file)) }))
    .filter(({ spans }) => spans.length > 0);
  return left.length > 0 ? left : targets;
}

function notPadding({ content }: Target): Span[] {
  const spans = unpadded.get(content) ?? withoutPadding(content);
  unpadded.set(content, spans);
  return spans;
}

function contentsIn(tree: Tree): Map<string, Content> {
  return new Map(
    walk(tree).flatMap(({ path, inode }) => (inode.kind === 'file' ? [[path, inode.content]] : [])),
  );
}
