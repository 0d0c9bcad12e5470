/** `process.pid`, `process.ppid` and `process.kill`, on the table of the simulated machine. */
import assert from 'node:assert';
import { constants } from 'node:os';
import { errnoOf } from '../../../fs-fault/kernel/node-fs/errors.js';
import { callSite } from '../../base/sites.js';
import { PARENT_PID, taskOf } from '../machine.js';
import { currentProcess, type SimulatedProcess } from '../process.js';
import { REAL_PID } from '../procfs.js';
import type { Patches } from './patch.js';
import { withCopy } from './sandbox.js';

export function hookPids(patches: Patches): void {
  const { ppid } = process;
  for (const owner of withCopy(process)) {
    patches.define(owner, 'ppid', { get: () => (currentProcess() ? PARENT_PID : ppid) });
    patches.define(owner, 'pid', {
      get() {
        const simulated = currentProcess();
        simulated?.noteLook('pid');
        return simulated?.pid ?? REAL_PID;
      },
    });
  }
  // `process.kill` checks its arguments and then calls this, even if it was captured long ago.
  assert(
    '_kill' in process,
    'Without a hook on process._kill, a signal could reach a real process.',
  );
  patches.hook(process, '_kill', (simulated, [pid, signal]) =>
    kill(simulated, Number(pid), signal),
  );
}

/** As kill(2). Gives 0, or an errno below 0. */
function kill(caller: SimulatedProcess, pid: number, signal: number): number {
  caller.noteLook('liveness');
  const task = taskOf(caller.machine, addressee(caller, pid));
  if (!task) return errnoOf('ESRCH');
  if (task.isForeign) return errnoOf('EPERM');
  if (signal === 0 || task.role === 'service') return 0;

  const [name] = Object.entries(constants.signals).find(([, number]) => number === signal) ?? [];
  const site = callSite();
  const deed =
    task.pid === caller.pid
      ? `it called process.kill(process.pid, '${name ?? signal}')`
      : `it sent ${name ?? signal} to another program`;
  return caller.abort({ kind: 'exited', how: site ? `${deed} at ${site}` : deed });
}

/** A pid of 0 is the caller's group, -1 is every other process, and each process leads a group of its own. */
function addressee(caller: SimulatedProcess, pid: number): number {
  if (pid === 0 || pid === REAL_PID) return caller.pid;
  return pid === -1 ? PARENT_PID : Math.abs(pid);
}
