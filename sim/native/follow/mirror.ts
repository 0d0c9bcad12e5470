/** Keeps a simulated disk equal to a real directory, one call at a time, and writes the transcript. */
import type { BigIntStats } from 'node:fs';
import { dirname } from 'node:path';
import type { Content } from '../../../fs-fault/disk/content.js';
import { SyscallError, type Target } from '../../../fs-fault/disk/syscalls.js';
import { fileAt } from '../../../fs-fault/disk/tree.js';
import type { Injection } from '../../../fs-fault/faults/call-errors.js';
import { count, describePath } from '../../base/describe.js';
import { LIMITS } from '../../base/limits.js';
import type { Life } from '../../record/subject.js';
import type { RealCall, Transcript } from '../../record/transcript.js';
import { Player } from '../player.js';
import type { StoppedCall } from '../ptrace/stopped-call.js';
import { type IsScratch, statsOf } from '../read-tree.js';
import { descriptorPath, linkTarget, statsBehind } from './places.js';

const CURE =
  'Have it build each file inside its directory, with ordinary calls. A file that holds no data, such as a lock table, can be named as scratch.';

/** A file or a directory that a process has open. */
export interface Opened {
  /** Its number in the transcript. */
  readonly file: number;
  /** How this process reaches it, for as long as the call stands still. */
  readonly route: string;
  /** Its real path, if it still has one. */
  readonly real: string;
  readonly stats: BigIntStats;
}

export class Mirror {
  /** Play what the program has done with no call, such as stores to a mapping. They run before each call. */
  readonly catchUps: (() => void)[] = [];
  readonly #player: Player;
  /** The number of each file that has been opened, by its real inode. */
  readonly #files = new Map<bigint, number | undefined>();
  readonly #firstStep: number;
  #numbered = 0;

  constructor(
    private readonly life: Life<unknown>,
    private readonly entries: Transcript['entries'],
    readonly dir: string,
    readonly isScratch: IsScratch,
  ) {
    this.#player = new Player(life.process);
    this.#firstStep = life.process.kernel.disk.step;
  }

  /** How many calls have been played. */
  get count(): number {
    return this.#player.count;
  }

  /** How many times the disk has been changed. */
  get changes(): number {
    return this.life.process.kernel.disk.step - this.#firstStep;
  }

  /** The simulated path for a real one, unless that lies outside or is scratch. */
  inside(real: string | undefined): string | undefined {
    if (real === this.dir) return '/';
    if (!real?.startsWith(`${this.dir}/`)) return undefined;
    const path = real.slice(this.dir.length);
    return path.slice(1).split('/').some(this.isScratch) ? undefined : path;
  }

  /** `known` is what `/proc` calls the descriptor's file. */
  opened(call: StoppedCall, fd = call.int('fd'), known?: string): Opened | undefined {
    const route = descriptorPath(call, fd);
    const real = (known ?? linkTarget(route) ?? '').replace(/ \(deleted\)$/, '');
    const path = this.inside(real);
    const stats = path === undefined ? undefined : statsBehind(route);
    if (!stats || !(stats.isFile() || stats.isDirectory())) return undefined;
    const file = this.fileOf(stats) ?? (stats.nlink > 0n ? this.open(path!, stats) : undefined);
    return file === undefined ? undefined : { file, route, real, stats };
  }

  fileOf({ ino }: Pick<BigIntStats, 'ino'>): number | undefined {
    return this.#files.get(ino);
  }

  /** A number for a file that is about to be opened. With no `stats`, the file is new. */
  numberFor(stats?: BigIntStats): number {
    const known = stats && this.fileOf(stats);
    return known ?? this.#numbered++;
  }

  identify({ ino }: BigIntStats, file: number | undefined): void {
    this.#files.set(ino, file);
  }

  /** Opens a file that the process reaches with no open of its own. */
  open(path: string, stats: BigIntStats): number {
    const file = this.numberFor(stats);
    this.play({ call: 'open', path, flags: 0, mode: 0, file, spared: true });
    this.identify(stats, file);
    return file;
  }

  contentOf(file: number): Content {
    return fileAt(this.life.process.kernel.disk.tree, this.#player.inoOf(file)).content;
  }

  catchUp(): void {
    for (const catchUp of this.catchUps) catchUp();
  }

  foresee(real: RealCall): Injection | undefined {
    return this.#player.foresee(real);
  }

  /** If an error is due in `real`, plays it and has the call fail. Gives whether it did. */
  strikes(call: StoppedCall, real: RealCall): boolean {
    if (!this.foresee(real)) return false;
    call.fail(String(this.play(real)));
    return true;
  }

  /**
   * Makes a call that `real` stands for, unless an error is due. Gives its result if it succeeded, and
   * then it is for the caller to play it. `tookEffect` decides if the thread was killed meanwhile.
   */
  attempt(call: StoppedCall, real: RealCall, tookEffect?: () => boolean): number | undefined {
    this.catchUp();
    if (this.strikes(call, real)) return undefined;
    const result = call.make() ?? (tookEffect?.() ? 0 : -1);
    return result < 0 ? undefined : result;
  }

  /** Gives the code of an injected error, or else the bytes that were written. */
  play(real: RealCall): string | number {
    if (this.changes >= LIMITS.recordedChanges)
      this.life.refuse(
        `The subject changes its files more than ${count(LIMITS.recordedChanges, 'time')}.`,
        'Give it less work, or move the first part of the work into the setup.',
      );
    this.entries.push(real);
    // A real process has a limit in time, not in steps.
    this.life.process.endOperation();
    const path = 'path' in real ? real.path : 'to' in real ? real.to : '/a file';
    return this.#explained(path, () => this.#player.play(real));
  }

  /** Gives a file the time that the call at hand gave it. This comes first, so that a crash right after the call has it. */
  stamp(target: Target, stats: BigIntStats | undefined): void {
    if (stats) this.play({ call: 'stamp', target, mtimeNs: String(stats.mtimeNs) });
  }

  stampParents(...paths: string[]): void {
    for (const parent of new Set(paths.map(dirname)))
      this.stamp(parent, statsOf(this.dir + parent));
  }

  refuse(cause: string): never {
    return this.life.refuse(cause, CURE);
  }

  refuseCall({ name }: StoppedCall, path: string, deed: string): never {
    return this.refuse(`The subject calls ${name} on ${describePath(path)}, ${deed}.`);
  }

  refuseDifference(path: string): never {
    return this.refuse(`The recorded calls do not explain what is in ${describePath(path)}.`);
  }

  #explained<T>(path: string, job: () => T): T {
    try {
      return job();
    } catch (error) {
      if (!(error instanceof SyscallError)) throw error;
      return this.refuseDifference(path);
    }
  }
}
