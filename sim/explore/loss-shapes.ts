/**
 * The shapes of power loss that a sample must have. A large write has far more sectors than a disk
 * has sizes and names, so answers picked at random would nearly all be about sectors, and would
 * hardly ever line up into a lost tail or a lost file.
 */
import type { Disk } from '../../fs-fault/disk/disk.js';
import { type Answer, type Answers, isAboutBytes } from '../../fs-fault/faults/choices.js';
import type { Random } from '../base/random.js';

/** A question that a power loss asks, and how many answers it has. */
type Asked = Pick<Answer, 'question'> & { readonly count: number };

/** What a power loss asks about the bytes of one file. */
interface File {
  size?: Asked;
  /** In the order of the file. */
  readonly sectors: Asked[];
}

/** The answer that gives a size or a sector what it had when it was last synced. */
const OLDEST = 1;
/** The sizes between the oldest and the newest begin at this answer, with the longest. */
const LONGEST_BETWEEN = 2;

export class LossShapes {
  readonly #names: readonly Asked[];
  /** The file that was written last comes first. Each write has its crash point, and so its turn. */
  readonly #files: readonly File[];

  /** `asked` is what a power loss that takes nothing asks of `disk`. */
  constructor(
    disk: Disk,
    asked: readonly Asked[],
    private readonly random: Random,
  ) {
    const files = new Map<number, File>();
    for (const one of asked) {
      const { topic, place } = one.question;
      if (topic !== 'size' && topic !== 'sector') continue;
      const file = files.get(place[0]) ?? { sectors: [] };
      files.set(place[0], file);
      if (topic === 'size') file.size = one;
      else file.sectors.push(one);
    }
    this.#names = asked.filter(({ question }) => !isAboutBytes(question));
    this.#files = [...files]
      .map(([ino, file]) => ({ file, step: lastWriteTo(disk, ino) }))
      .toSorted((a, b) => b.step - a.step)
      .map(({ file }) => file);
  }

  /** The last write that can be cut short lacks its end, and all else is kept. */
  cutShort(): Answers | undefined {
    for (const { size, sectors } of this.#files) {
      if (size && size.count > LONGEST_BETWEEN) return [answer(size, LONGEST_BETWEEN)];
      // A file that is overwritten keeps its size, and its last sector lacks the last write.
      if (sectors.length > 1) return sectors.slice(-1).map((one) => answer(one, one.count - 1));
    }
    return undefined;
  }

  /** For each shape, the losses of that shape. A shape that the disk does not allow has none. */
  all(): Iterator<Answers>[] {
    const { random } = this;
    const files = this.#files;
    const long = files.filter(({ sectors }) => sectors.length > 1);
    const cuttable = files.flatMap(({ size }) =>
      size && size.count > LONGEST_BETWEEN ? size : [],
    );
    return [
      // One change of a name is lost.
      each(random.shuffle(this.#names), (name) => [answer(name, someLoss(name.count, random))]),
      // One file is lost while the others are kept, and the reverse. To lose the newest tells least.
      each([...random.shuffle(files.slice(1)), ...files.slice(0, 1)], lost),
      each(files.length > 2 ? files : [], (kept) => files.filter((f) => f !== kept).flatMap(lost)),
      // A file has its new size, and none of its new bytes.
      each(files, ({ sectors }) => stale(sectors)),
      // A file lacks only its first sector.
      each(long, ({ sectors }) => stale(sectors.slice(0, 1))),
      // A file has its first sectors, and at first only one.
      inTurns(long, ({ sectors }, turn) =>
        stale(sectors.slice(turn === 0 ? 1 : 1 + random.below(sectors.length - 1))),
      ),
      // A file has both its ends, and a hole between them.
      inTurns(
        files.filter(({ sectors }) => sectors.length > 2),
        ({ sectors }) => {
          const hole = random.pick(sectors.slice(1, -1));
          return [answer(hole, someLoss(hole.count, random))];
        },
      ),
      // A file is cut short, and at first as short as it can be.
      inTurns(cuttable, (size, turn) => {
        const longer = turn === 0 ? 0 : random.below(size.count - LONGEST_BETWEEN);
        return [answer(size, size.count - 1 - longer)];
      }),
    ];
  }
}

/** An answer other than the harmless one. Half of the time, it is the first of those. */
export function someLoss(count: number, random: Random): number {
  return random.below(2) === 0 ? 1 : 1 + random.below(count - 1);
}

function answer({ question }: Asked, choice: number): Answer {
  return { question, choice };
}

function stale(asked: readonly Asked[]): Answers {
  return asked.map((one) => answer(one, OLDEST));
}

function lost({ size, sectors }: File): Answers {
  return stale(size ? [size, ...sectors] : sectors);
}

function* each<T>(items: readonly T[], loss: (item: T) => Answers): Generator<Answers> {
  for (const item of items) yield loss(item);
}

/** Goes round the items without end. */
function* inTurns<T>(
  items: readonly T[],
  loss: (item: T, turn: number) => Answers,
): Generator<Answers> {
  if (items.length === 0) return;
  for (let turn = 0; ; turn++) for (const item of items) yield loss(item, turn);
}

function lastWriteTo(disk: Disk, ino: number): number {
  const epoch = disk.unsynced.get(ino)?.at(-1);
  return epoch?.sectors.reduce((last, { step }) => Math.max(last, step), epoch.sizes.step) ?? 0;
}
