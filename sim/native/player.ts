/** Makes the calls of a real process again on a simulated disk, which puts them into its journal. */
import { constants } from 'node:fs';
import { setAttributes } from '../../fs-fault/disk/disk.js';
import { existing, lookUp } from '../../fs-fault/disk/paths.js';
import { type Attributes, SyscallError, type Target } from '../../fs-fault/disk/syscalls.js';
import { inodeAt, ROOT, walk } from '../../fs-fault/disk/tree.js';
import { ErrorInjector, type Injection } from '../../fs-fault/faults/call-errors.js';
import type { Situation } from '../../fs-fault/faults/error-table.js';
import type { Kernel } from '../../fs-fault/kernel/kernel.js';
import { Recorder } from '../../fs-fault/kernel/recorder.js';
import type { FileAttributes, Piece, RealCall } from '../record/transcript.js';

interface Stage {
  readonly kernel: Kernel;
  readonly syscalls: Recorder;
  readonly errors: ErrorInjector;
}

/** An observer for a `Recorder` whose calls nobody is to hear of. */
export const UNOBSERVED = {
  admit(): void {},
  ignoresSync: (): boolean => false,
  record(): void {},
};

/** Hears what the `Recorder` makes of a call, and stops the call before it takes effect. */
class Probe extends ErrorInjector {
  call: Situation | undefined;

  override next(call: Situation): never {
    this.call = call;
    throw new SyscallError('ECANCELED');
  }
}

export class Player {
  /** The simulated descriptor of each file. */
  readonly #descriptors: number[] = [];
  /** The step of the disk before each entry. */
  readonly #steps: number[] = [];

  constructor(private readonly stage: Stage) {}

  /** How many entries have been played. */
  get count(): number {
    return this.#steps.length;
  }

  inoOf(target: Target): number {
    const { kernel } = this.stage;
    if (typeof target === 'number') return kernel.descriptor(this.#descriptors[target]!)!.ino;
    return existing(kernel.disk.tree, lookUp(kernel.disk.tree, target, false));
  }

  /** What would strike a call, if it were played next. */
  foresee(real: RealCall): Injection | undefined {
    const { kernel, errors } = this.stage;
    if (!errors.plan || cannotFail(real)) return undefined;
    const probe = new Probe(undefined);
    try {
      this.#make(real, new Recorder(kernel, probe, UNOBSERVED));
    } catch (error) {
      if (!(error instanceof SyscallError)) throw error;
    }
    return probe.call && errors.foresee(probe.call);
  }

  /**
   * Gives the code of the error that was injected into the call, or else the bytes that it wrote.
   * Throws a `SyscallError` if the disk does not allow the call.
   */
  play(real: RealCall): string | number {
    const { kernel, syscalls, errors } = this.stage;
    const isStruck = this.foresee(real) !== undefined;
    this.#steps.push(kernel.disk.step);
    kernel.born = 'made' in real && real.made ? simulated(real.made) : undefined;
    try {
      let written = 0;
      const make = (): void => void (written = this.#make(real, syscalls) ?? 0);
      if (cannotFail(real)) errors.sparing(make);
      else make();
      return written;
    } catch (error) {
      if (isStruck && error instanceof SyscallError) return error.code;
      throw error;
    }
  }

  #make(real: RealCall, syscalls: Recorder): number | void {
    const { kernel } = this.stage;
    const fd = 'file' in real && real.file !== undefined ? this.#descriptors[real.file]! : -1;
    switch (real.call) {
      case 'open': {
        const opened = syscalls.open(real.path, real.flags, real.mode);
        if (real.file === undefined) return void this.#descriptors.push(opened);
        // One descriptor serves all who have the file open, under the name that it was last opened by.
        const { kind, links } = inodeAt(kernel.disk.tree, kernel.descriptor(opened)!.ino);
        // An experiment that leaves the creation out leaves the file with no name.
        if (kind === 'file' && links === 0) return this.#bind(real.file, opened);
        kernel.close(opened);
        const flags = kind === 'directory' ? 0 : constants.O_RDWR;
        return this.#bind(real.file, kernel.open(real.path, flags, 0));
      }
      case 'unnamed':
        return this.#bind(real.file, kernel.openUnnamed(real.path));
      case 'read':
        return void syscalls.read(fd, Buffer.allocUnsafe(real.length), real.position);
      case 'write':
        return syscalls.write(fd, Buffer.from(real.base64, 'base64'), real.position, real.whole);
      case 'mapped':
        return this.#writeAtOnce(real.pieces);
      case 'fsync':
      case 'fdatasync':
        return syscalls[real.call](fd, real.range, this.#beginningOf(real));
      case 'sync':
        return this.#syncAll(this.#beginningOf(real));
      case 'ftruncate':
        return syscalls.ftruncate(fd, real.size);
      case 'mkdir':
        return syscalls.mkdir(real.path, real.mode);
      case 'unlink':
      case 'rmdir':
        return syscalls[real.call](real.path);
      case 'link':
        return syscalls.link(this.#target(real.from), real.to);
      case 'setattr':
        return syscalls.setattr(this.#target(real.target), false, this.#marked(real));
      case 'stamp': {
        const { target, mtimeNs } = real;
        const had = this.#attributesOf(target).real;
        const stamped = { atimeNs: mtimeNs, ...had, mtimeNs };
        return void (kernel.disk = setAttributes(kernel.disk, this.inoOf(target), {
          real: stamped,
        }));
      }
      default:
        return syscalls[real.call](real.from, real.to);
    }
  }

  /** The step at which a sync began, if anything has come since. */
  #beginningOf({ overtaken }: { overtaken?: number | undefined }): number | undefined {
    return overtaken ? this.#steps.at(-1 - overtaken) : undefined;
  }

  #target(target: Target): Target {
    return typeof target === 'number' ? this.#descriptors[target]! : target;
  }

  #attributesOf(target: Target): Attributes {
    return inodeAt(this.stage.kernel.disk.tree, this.inoOf(target)).attributes;
  }

  #bind(file: number, fd: number): void {
    const earlier = this.#descriptors[file];
    if (earlier !== undefined) this.stage.kernel.close(earlier);
    this.#descriptors[file] = fd;
  }

  /** Only the last piece is a call, so that no crash comes between pieces whose order is a guess. */
  #writeAtOnce(pieces: readonly Piece[]): void {
    const { kernel, syscalls } = this.stage;
    for (const [i, { file, base64, position }] of pieces.entries()) {
      const [fd, bytes] = [this.#descriptors[file]!, Buffer.from(base64, 'base64')];
      if (i < pieces.length - 1) kernel.write(fd, bytes, position);
      else syscalls.write(fd, bytes, position, true);
    }
  }

  #syncAll(upTo: number | undefined): void {
    const { kernel, syscalls } = this.stage;
    const { tree, unsynced, pending } = kernel.disk;
    const changed = new Set(pending.flatMap(({ ino, edits }) => [ino, ...edits.map((e) => e.dir)]));
    const paths = new Map(walk(tree).map(({ ino, path }) => [ino, `/${path}`])).set(ROOT, '/');
    for (const [ino, path] of paths) {
      const isDirty = unsynced.has(ino) || changed.has(ino) || ino === ROOT;
      if (!isDirty || inodeAt(tree, ino).kind === 'symlink') continue;
      const fd = kernel.open(path, 0, 0);
      syscalls.fsync(fd, undefined, upTo);
      kernel.close(fd);
    }
    // A file with no name may yet get one.
    for (const fd of this.#descriptors) {
      const ino = kernel.descriptor(fd)?.ino;
      if (ino !== undefined && unsynced.has(ino) && !paths.has(ino))
        syscalls.fsync(fd, undefined, upTo);
    }
  }

  /** A state's identity has modes, but no other attributes. Those that a process changes go in as a mark. */
  #marked({ target, attributes }: Extract<RealCall, { call: 'setattr' }>): Partial<Attributes> {
    const { uid, gid, real: had } = this.#attributesOf(target);
    const given = simulated(attributes);
    const before = JSON.stringify([uid, gid, had?.mtimeNs, had?.xattrs]);
    const after = JSON.stringify([given.uid, given.gid, attributes.mtimeNs, attributes.xattrs]);
    return { ...given, real: { ...given.real, mark: before === after ? had?.mark : after } };
  }
}

/** A store to memory reports no error, and nor does `sync`. */
function cannotFail({ call, spared }: RealCall): boolean {
  return spared === true || ['mapped', 'sync', 'stamp', 'unnamed'].includes(call);
}

function simulated({ mode, uid, gid, ...real }: FileAttributes) {
  return { mode, uid, gid, real };
}
