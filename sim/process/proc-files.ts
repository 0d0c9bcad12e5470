/** The files of `/proc` that tell of processes and of the boot, laid out as in proc(5). */
import { bootId, type Machine, type Task, ticksAt } from './machine.js';

export const TASK_FILES = ['cmdline', 'comm', 'stat', 'status'] as const;
export const BOOT_FILES = ['stat', 'sys/kernel/random/boot_id', 'uptime'] as const;

/** The fields of `/proc/<pid>/stat`, and the place of the start time among them, counted from 1. */
const STAT_FIELDS = 52;
const START_FIELD = 22;
const NOBODY = 65_534;

export function bootFiles(
  machine: Machine,
  nowMs: number,
): Record<(typeof BOOT_FILES)[number], string> {
  const uptime = (ticksAt(machine, nowMs) / 100).toFixed(2);
  return {
    stat: `cpu  0 0 0 0 0 0 0 0 0 0\nbtime ${Math.floor(machine.bootMs / 1000)}\n`,
    'sys/kernel/random/boot_id': `${bootId(machine)}\n`,
    uptime: `${uptime} ${uptime}\n`,
  };
}

/** `isReader` says that the task is the process that reads the files, and is therefore running. */
export function taskFiles(
  machine: Machine,
  task: Task,
  isReader: boolean,
): Record<(typeof TASK_FILES)[number], string> {
  const { pid, ppid, command } = task;
  const [name] = command;
  const state = isReader ? 'R (running)' : 'S (sleeping)';
  const known = [pid, `(${name})`, state[0], ppid, pid, pid];
  const fields = Array.from({ length: STAT_FIELDS }, (_, i) => known[i] ?? 0);
  fields[START_FIELD - 1] = ticksAt(machine, task.startMs);
  const { uid, gid } = ownerOf(task);
  const status = {
    Name: name,
    State: state,
    Tgid: pid,
    Pid: pid,
    PPid: ppid,
    TracerPid: 0,
    Uid: [uid, uid, uid, uid].join('\t'),
    Gid: [gid, gid, gid, gid].join('\t'),
    VmRSS: '   40000 kB',
    Threads: 1,
  };
  return {
    cmdline: command.map((word) => `${word}\0`).join(''),
    comm: `${name}\n`,
    stat: `${fields.join(' ')}\n`,
    status: Object.entries(status)
      .map(([key, value]) => `${key}:\t${value}\n`)
      .join(''),
  };
}

export function ownerOf({ isForeign }: Task): { uid: number; gid: number } {
  if (isForeign) return { uid: NOBODY, gid: NOBODY };
  return { uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0 };
}
