/** The machine around a subject: which boot it is in, and which processes are alive. It is immutable. */
import { Random } from '../base/random.js';
import { START_MS } from './clock.js';

/**
 * What a restart may do with the pid of the process that died, plainest first. With none of these,
 * the new process has a new pid and nobody has the old one.
 *
 * - `same`: the new process has the old pid, as in a container.
 * - `taken`: another program of the same user has the old pid, and each pid that the subject had before.
 * - `foreign`: as `taken`, but the program belongs to another user.
 */
export const PID_FATES = ['same', 'taken', 'foreign'] as const;
export type PidFate = (typeof PID_FATES)[number];

/** A process that is alive. */
export interface Task {
  readonly pid: number;
  readonly ppid: number;
  /** A `stranger` holds a pid that the subject once had. A `service` runs in every boot. */
  readonly role: 'subject' | 'stranger' | 'service';
  readonly command: readonly [name: string, ...args: string[]];
  readonly startMs: number;
  /** It belongs to another user, so the subject may not signal it. */
  readonly isForeign: boolean;
}

export interface Machine {
  readonly seed: number;
  /** How many times the power has failed. */
  readonly reboots: number;
  readonly bootMs: number;
  readonly tasks: readonly Task[];
}

/** The pid of a plan's first life. It is above every real one. */
export const FIRST_PID = 5_000_000;
export const INIT_PID = 1;
/** The shell that starts the subject. */
export const PARENT_PID = FIRST_PID - 1;

/** A simulation begins on a machine that has been up for a while, so a reboot sets its uptime back. */
const FIRST_UPTIME_MS = 3_600_000;

export function firstMachine(seed: number): Machine {
  return withSubject(booted(seed, 0, START_MS - FIRST_UPTIME_MS), FIRST_PID, START_MS);
}

interface Restarting {
  /** When the new process starts. */
  readonly startMs: number;
  /** A pid above all that the subject has had. */
  readonly unusedPid: number;
  readonly reboots: boolean;
  readonly fate: PidFate | undefined;
}

/** The machine once the subject's process has ended, and a new one has started. */
export function restarted(before: Machine, how: Restarting): Machine {
  const { startMs, unusedPid, fate } = how;
  const reboots = before.reboots + 1;
  // No two boots take equally long, so a pid and a start time together tell processes apart.
  const machine = how.reboots
    ? booted(before.seed, reboots, startMs - 20_000 - (reboots % 60) * 1000)
    : withTasks(
        before,
        before.tasks.filter(({ role }) => role !== 'subject'),
      );
  if (fate === 'same') return withSubject(machine, subjectPid(before), startMs);
  const tasks = [...machine.tasks];
  for (let pid = FIRST_PID; fate && pid < unusedPid; pid++) {
    if (taskOf(machine, pid)) continue;
    tasks.push({
      pid,
      ppid: INIT_PID,
      role: 'stranger',
      command: ['sleep', 'infinity'],
      startMs: startMs - 10_000,
      isForeign: fate === 'foreign',
    });
  }
  return withSubject(withTasks(machine, tasks), unusedPid, startMs);
}

export function taskOf({ tasks }: Machine, pid: number): Task | undefined {
  return tasks.find((task) => task.pid === pid);
}

export function subjectPid({ tasks }: Machine): number {
  const subject = tasks.find(({ role }) => role === 'subject');
  if (!subject) throw new Error('A machine always runs a process of the subject.');
  return subject.pid;
}

/** Like Linux's, it is a random UUID. */
export function bootId({ seed, reboots }: Machine): string {
  const random = new Random(seed, `boot ${reboots}`);
  return 'xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx'.replaceAll('x', () =>
    random.below(16).toString(16),
  );
}

/** Linux gives uptimes and start times in hundredths of a second since the boot. */
export function ticksAt({ bootMs }: Machine, timeMs: number): number {
  return Math.floor((timeMs - bootMs) / 10);
}

function booted(seed: number, reboots: number, bootMs: number): Machine {
  const [role, startMs] = ['service', bootMs] as const;
  const tasks: Task[] = [
    { pid: INIT_PID, ppid: 0, role, command: ['init'], startMs, isForeign: true },
    { pid: PARENT_PID, ppid: INIT_PID, role, command: ['sh'], startMs, isForeign: false },
  ];
  return { seed, reboots, bootMs, tasks };
}

export function without(machine: Machine, pid: number): Machine {
  return withTasks(
    machine,
    machine.tasks.filter((task) => task.pid !== pid),
  );
}

export function withSubject(machine: Machine, pid: number, startMs: number): Machine {
  const task: Task = {
    pid,
    ppid: PARENT_PID,
    role: 'subject',
    command: ['node', 'main.js'],
    startMs,
    isForeign: false,
  };
  return withTasks(machine, [...machine.tasks, task]);
}

/** A spread would be slow in V8, at every crash state. */
function withTasks({ seed, reboots, bootMs }: Machine, tasks: readonly Task[]): Machine {
  return { seed, reboots, bootMs, tasks };
}
