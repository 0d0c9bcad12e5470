/** A simulated process outside any run, for loading a subject and having a first look at it. */
import { emptyDisk } from '../../fs-fault/disk/disk.js';
import { withHooks } from '../process/ambient/hooks.js';
import { START_MS } from '../process/clock.js';
import { currentWatch } from '../process/context.js';
import { firstMachine } from '../process/machine.js';
import { RecordedLife } from './life.js';
import { unusedDir } from '../base/mount.js';
import { Random } from '../base/random.js';
import { mismatchOf } from './simulation.js';
import type { Life } from './subject.js';

/** Rejects with what `job` threw, or with how else its process ended. */
export function inScratchProcess<T>(
  job: (life: Life<null>) => Promise<T>,
  realWaitMs: number,
  ambient = true,
): Promise<T> {
  return withHooks(async () => {
    const start = { disk: emptyDisk('posix'), model: null, timeMs: START_MS, faults: [], plan: [] };
    const life = new RecordedLife(
      { ...start, machine: firstMachine(0) },
      { stage: 'inspect' },
      {
        dir: unusedDir(currentWatch()?.id),
        stream: new Random(0, 'scratch'),
        ambient,
        reload: true,
        schedule: undefined,
        realWaitMs,
      },
    );
    let result: T;
    const ending = await life.process.run(async () => (result = await job(life)));
    if (ending.kind === 'finished') return result!;
    throw 'error' in ending ? ending.error : new Error(mismatchOf(ending).found);
  });
}
