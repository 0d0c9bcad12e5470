/**
 * Under which other pids a crash state is judged. Each state is first recovered from with a new pid,
 * and what the subject did then shows which other pids could make a difference.
 */
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { type Entry, inodeAt, walk } from '../../fs-fault/disk/tree.js';
import type { Look } from '../process/looks.js';
import { type PidFate, subjectPid } from '../process/machine.js';
import { callsOf, type LifeRecord, type State } from '../record/journal.js';

/** What a life that recovered from a state did. */
export interface Conduct {
  readonly looks: ReadonlySet<Look>;
  /** Each path that it named. */
  readonly paths: ReadonlySet<string>;
  /** Equal for lives whose calls ended alike and left files of the same sizes, under whatever names. */
  readonly outline: string;
}

/** Gives `undefined` for a life that cannot have been swayed by a pid. */
export function conductOf(record: LifeRecord, looks: ReadonlySet<Look>): Conduct | undefined {
  if (!looks.has('pid') && !looks.has('liveness')) return undefined;
  const paths = new Set<string>();
  const outline = new Hasher();
  for (const { name, path, to, error, ino, after } of callsOf(record)) {
    paths.add(path).add(to ?? path);
    const inode = ino === undefined ? undefined : inodeAt(after.tree, ino);
    outline.addText(name + (error ?? '')).add(inode?.kind === 'file' ? inode.content.size : -1);
  }
  return { looks, paths, outline: String(outline) };
}

/** Judges the state under a fate of the pid. Gives what the subject did, if the state held. */
type Judge = (fate: PidFate) => Promise<Conduct | undefined>;

export class PidTrials {
  /** Sets of leftover names among which the subject did the same with the old pid as with a new one. */
  readonly #harmless = new Set<string>();

  /** `state` is what a crash of the life `crashed` left, and `plain` is how the subject recovered from it. */
  async run(state: State, crashed: LifeRecord, plain: Conduct, judge: Judge): Promise<void> {
    if (plain.looks.has('liveness')) {
      const isReboot = state.plan.at(-1)?.stop?.crash?.fault === 'power-loss';
      const fates: PidFate[] = isReboot ? ['same', 'taken', 'foreign'] : ['same'];
      for (const fate of fates) await judge(fate);
      return;
    }
    const oldPid = subjectPid(crashed.start.machine);
    const entries = walk(state.disk.tree);
    if (entries.some((entry) => holdsPid(entry, oldPid))) return void (await judge('same'));

    const leftovers = leftoversAmong(entries, crashed, plain);
    if (leftovers === '' || this.#harmless.has(leftovers)) return;
    if ((await judge('same'))?.outline === plain.outline) this.#harmless.add(leftovers);
  }
}

/**
 * The names that the crashed life may have made from its pid: those that spell the pid and, since a
 * name may be a hash, those that are new and that a process with another pid left alone.
 */
function leftoversAmong(entries: readonly Entry[], { start }: LifeRecord, plain: Conduct): string {
  const pid = new RegExp(spellingsOf(subjectPid(start.machine)).join('|'));
  const hadPidBefore = start.plan.at(-1)?.stop?.pid === 'same';
  const older = new Set(hadPidBefore ? [] : walk(start.disk.tree).map(({ path }) => path));
  return entries
    .filter(({ path }) => pid.test(path) || !(older.has(path) || plain.paths.has(`/${path}`)))
    .map(
      ({ path, inode }) =>
        `${path.replace(pid, '*')} ${inode.kind === 'file' && inode.content.size > 0}`,
    )
    .join('\0');
}

function holdsPid({ inode }: Entry, pid: number): boolean {
  if (inode.kind === 'directory') return false;
  const bytes = inode.kind === 'file' ? inode.content.toBuffer() : Buffer.from(inode.target);
  const binary = Buffer.alloc(4);
  binary.writeUInt32BE(pid);
  return [...spellingsOf(pid), binary, Buffer.from(binary).swap32()].some((form) =>
    bytes.includes(form),
  );
}

function spellingsOf(pid: number): string[] {
  return [10, 16, 36].map((base) => pid.toString(base));
}
