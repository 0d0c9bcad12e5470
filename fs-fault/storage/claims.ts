/**
 * A claim on a directory is an empty file in it. All that it says of its holder is in its name:
 * contents are never synced, and could be anything after a crash.
 */
import fs from 'node:fs';
import { hasCode, ignore } from './error-codes.js';
import { IS_WINDOWS } from './host-paths.js';

/**
 * `.lock-<pid>-<boot><proc><task><start><descriptor>`, the last four in ten digits each. Release
 * 0.1.0 writes only a pid and a descriptor, and respects only a name with two numbers.
 */
const CLAIM = /^\.lock-([1-9]\d*)-(\d{0,15}?)(?:(\d{10})(\d{10})(\d{10}))?(\d{1,10})$/;

/** Whoever makes a claim. Where the system does not say, a field is empty. */
export interface Claimant {
  readonly pid: number;
  /** Tells this boot from others. */
  readonly boot: string;
  /** The device of its `/proc`. Each container has its own, and numbers its processes anew. */
  readonly proc: string;
  /** Its pid in that `/proc`, and when it started, which tells it from later owners of that pid. */
  readonly task: string;
  readonly start: string;
  /** Open on the directory for as long as the claim is held. */
  readonly fd: number;
}

/** The holder of a claim is `unseen` if this process has no way to look it up. */
type Liveness = 'live' | 'dead' | 'unseen';

export function isClaim(name: string): boolean {
  return CLAIM.test(name);
}

export function claimOf({ pid, boot, proc, task, start, fd }: Claimant): string {
  return `.lock-${pid}-${boot}${proc}${task}${start}${digits(fd)}`;
}

export async function thisClaimant(fd: number): Promise<Claimant> {
  const { pid } = process;
  const id = await readProc('sys/kernel/random/boot_id');
  const boot = id ? String(parseInt(id.replace('-', '').slice(0, 12), 16)) : '';
  const self = await statusOf('self');
  if (!self) return { pid, boot, proc: '', task: '', start: '', fd };
  const proc = digits((await fs.promises.stat('/proc/self/stat')).dev);
  return { pid, boot, proc, task: self.task, start: self.start, fd };
}

export async function livenessOf(claim: string, dir: string, us: Claimant): Promise<Liveness> {
  const [, pid, boot, proc, task, start, fd] = CLAIM.exec(claim) ?? [];
  if (us.boot && boot && boot !== us.boot) return 'dead';
  if (proc && proc !== us.proc) return 'unseen';
  const isOurs = proc ? task === us.task && start === us.start : Number(pid) === us.pid;
  // The claim may be that of a thread that has ended, or of a dead process that had our pid.
  if (isOurs) return Number(fd) !== us.fd && (await isOpenOn(Number(fd), dir)) ? 'live' : 'dead';
  if (!proc) return probe(Number(pid)) === 'ESRCH' ? 'dead' : 'live';

  const status = await statusOf(Number(task));
  // `/proc` can be mounted so that it hides the processes of other users.
  if (!status) return probe(Number(task)) === 'EPERM' ? 'unseen' : 'dead';
  if (status.start !== start) return 'dead';
  if (!status.isZombie) return 'live';
  // A zombie's other threads may still be finishing a write.
  return status.threads > 1 ? 'unseen' : 'dead';
}

interface Status extends Pick<Claimant, 'task' | 'start'> {
  readonly isZombie: boolean;
  readonly threads: number;
}

async function statusOf(task: number | 'self'): Promise<Status | undefined> {
  const stat = await readProc(`${task}/stat`);
  if (!stat) return undefined;
  // The name of the program comes second, in brackets, and may hold anything.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return {
    task: digits(parseInt(stat)),
    start: digits(Number(fields[19])),
    isZombie: fields[0] === 'Z' || fields[0] === 'X',
    threads: Number(fields[17]),
  };
}

/** Any other error, such as a lack of descriptors, must not pass for the death of a process. */
async function readProc(path: string): Promise<string | undefined> {
  if (IS_WINDOWS) return undefined;
  return fs.promises.readFile(`/proc/${path}`, 'utf8').catch((error) => {
    if (hasCode(error, 'ENOENT', 'ESRCH', 'EACCES', 'EPERM', 'ERR_ACCESS_DENIED')) return undefined;
    throw error;
  });
}

/** The code with which a signal to a process would fail, if any. */
function probe(pid: number): string | undefined {
  try {
    return void process.kill(pid, 0);
  } catch (error) {
    return hasCode(error, 'EPERM') ? 'EPERM' : 'ESRCH';
  }
}

async function isOpenOn(fd: number, dir: string): Promise<boolean> {
  const held = await new Promise<fs.Stats>((resolve, reject) => {
    fs.fstat(fd, (error, stats) => (error ? reject(error) : resolve(stats)));
  }).catch(ignore('EBADF'));
  const wanted = await fs.promises.stat(dir);
  return held?.ino === wanted.ino && held.dev === wanted.dev;
}

function digits(number: number): string {
  return String(number).padStart(10, '0').slice(-10);
}
