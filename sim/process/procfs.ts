/**
 * `/proc` as one simulated process sees it: a small disk of its own, which is filled in afresh for
 * each path that is asked for. No fault strikes it, and no journal has its calls.
 */
import { constants } from 'node:fs';
import { posix } from 'node:path';
import { IS_WINDOWS } from '../../fs-fault/storage/host-paths.js';
import { emptyDisk, settle, unlink } from '../../fs-fault/disk/disk.js';
import type { Host, Steps, Target } from '../../fs-fault/disk/syscalls.js';
import { ROOT } from '../../fs-fault/disk/tree.js';
import { Kernel } from '../../fs-fault/kernel/kernel.js';
import type { Look } from './looks.js';
import { INIT_PID, type Machine, type Task, taskOf } from './machine.js';
import { BOOT_FILES, bootFiles, ownerOf, TASK_FILES, taskFiles } from './proc-files.js';

/** The descriptors of `/proc` lie above those of every simulated disk. */
const FIRST_PROC_FD = 2 ** 31 - 2 ** 20;
const TASK_PATH = /^\/proc\/(self|\d+)(?:\/(.+))?$/;

/** Code that read `process.pid` before the simulation began knows itself by this pid. */
export const REAL_PID = process.pid;

interface Reader extends Host {
  readonly pid: number;
  readonly machine: Machine;
  readonly clock: { read(): number; readonly nowMs: number };
  noteLook(look: Look): void;
}

export class ProcFs implements Host {
  readonly dir = '/proc';
  readonly syscalls: Kernel;

  constructor(private readonly reader: Reader) {
    this.syscalls = new Kernel(emptyDisk('ext4'), () => reader.clock.nowMs, FIRST_PROC_FD);
  }

  /** Whether a path or a descriptor might be one of `/proc`. This is cheap enough to ask at every call. */
  static mayServe(target: Target): boolean {
    if (IS_WINDOWS) return false;
    return typeof target === 'number' ? target >= FIRST_PROC_FD : target.startsWith('/proc');
  }

  /** Gets ready to serve a path or a descriptor. Gives `false` for one that is not simulated here. */
  prepare(given: Target): boolean {
    if (typeof given === 'number') return this.syscalls.descriptor(given) !== undefined;
    const target = posix.resolve(given);
    const { reader } = this;
    if (BOOT_FILES.some((file) => target === `/proc/${file}`)) {
      reader.noteLook('boot');
      this.#clear();
      this.#write('', bootFiles(reader.machine, reader.clock.read()));
      return true;
    }
    if (target === '/proc') {
      reader.noteLook('liveness');
      this.#show(reader.machine.tasks);
      return true;
    }
    const [, who, file] = TASK_PATH.exec(target) ?? [];
    return who !== undefined && this.#prepareTask(who, file);
  }

  locate(path: string): string | undefined {
    return `${path}/`.startsWith('/proc/') ? path.slice(this.dir.length) || '/' : undefined;
  }

  runSync<T>(steps: Steps<T>): T {
    return this.reader.runSync(steps);
  }

  runAsync<T>(steps: Steps<T>, done: (error: unknown, value?: T) => void): void {
    // Up to its first call, the work only checks its arguments. The rest is done at once too, since
    // the next path that is asked for replaces the files.
    let next = steps.next();
    let failure: unknown = null;
    try {
      while (!next.done) next = steps.next();
    } catch (error) {
      failure = error;
    }
    this.awaitReal()(() => (next.done ? done(null, next.value) : done(failure)));
  }

  awaitReal(): (then: () => void) => void {
    return this.reader.awaitReal();
  }

  random(): number {
    return this.reader.random();
  }

  refuse(cause: string, cure: string): never {
    return this.reader.refuse(cause, cure);
  }

  #prepareTask(who: string, file: string | undefined): boolean {
    const { reader } = this;
    const isAlias = who === 'self' || Number(who) === REAL_PID;
    const task = taskOf(reader.machine, isAlias ? reader.pid : Number(who));
    if (task && file !== undefined && !TASK_FILES.some((name) => name === file)) {
      // Such files as `cgroup` and `mountinfo` tell of the surroundings, which the real ones can.
      if (isAlias || task.pid === INIT_PID) return false;
      this.refuse(
        `The subject reads /proc/<pid>/${file}, which is not simulated.`,
        `Have it tell processes apart by /proc/<pid>/{${TASK_FILES.join()}}.`,
      );
    }
    reader.noteLook(who === 'self' ? 'pid' : 'liveness');
    if (file === 'stat') reader.noteLook('start');
    this.#show(task ? [task] : []);
    if (isAlias && who !== 'self') this.syscalls.symlink('self', `/${who}`);
    return true;
  }

  #show(tasks: readonly Task[]): void {
    const { machine, pid } = this.reader;
    this.#clear();
    this.syscalls.symlink(String(pid), '/self');
    for (const task of tasks) {
      const dir = `/${task.pid}`;
      this.#write(dir, taskFiles(machine, task, task.pid === pid));
      for (const path of [dir, ...TASK_FILES.map((file) => `${dir}/${file}`)]) {
        this.syscalls.setattr(path, false, ownerOf(task));
      }
    }
  }

  /** A file that is open keeps what it held. */
  #clear(): void {
    const kernel = this.syscalls;
    for (const { name } of kernel.readdir('/')) {
      kernel.disk = settle(unlink(kernel.disk, { dir: ROOT, name }));
    }
  }

  /** No two of `files` may share a subdirectory. */
  #write(dir: string, files: Record<string, string>): void {
    const kernel = this.syscalls;
    if (dir) kernel.mkdir(dir, 0o555);
    for (const [path, text] of Object.entries(files)) {
      let parent = dir;
      for (const name of path.split('/').slice(0, -1)) kernel.mkdir((parent += `/${name}`), 0o555);
      const fd = kernel.open(
        posix.join('/', dir, path),
        constants.O_CREAT | constants.O_WRONLY,
        0o444,
      );
      kernel.write(fd, Buffer.from(text), 0);
      kernel.close(fd);
    }
  }
}
