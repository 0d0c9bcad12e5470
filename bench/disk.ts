// The simulated disk on its own.
import { constants } from 'node:fs';
import { Volume } from 'memfs';
import { emptyDisk, settle } from '../fs-fault/disk/disk.js';
import { Kernel } from '../fs-fault/kernel/kernel.js';
import { powerLoss } from '../fs-fault/faults/power-loss.js';
import { compare, type Measurement, timed } from './measure.js';

const CREATE = constants.O_CREAT | constants.O_RDWR;
const RECORD = Buffer.alloc(100, 1);
const CALLS = 100;

/** Crash images of a disk with so many settled files of 64 KiB, and an append and a rename that are not synced. */
function imagesOf(files: number): Measurement {
  const kernel = new Kernel(emptyDisk('posix'), () => 0);
  for (let n = 0; n < files; n++)
    kernel.write(kernel.open(`/${n}`, CREATE, 0o644), Buffer.alloc(1 << 16, n), 0);
  kernel.disk = settle(kernel.disk);
  kernel.write(kernel.open('/0', CREATE, 0o644), Buffer.alloc(2000, 1), 1 << 16);
  kernel.rename('/1', '/renamed');
  let turn = 0;
  return timed(() => void powerLoss(kernel.disk, (_, count) => turn++ % count));
}

export default async function disk(): Promise<void> {
  await compare('Crash images, 13 MB settled', imagesOf(200), { '1.3 MB settled': imagesOf(20) });

  const simulated = (): void => {
    const kernel = new Kernel(emptyDisk('posix'), () => 0);
    const fd = kernel.open('/log', CREATE, 0o644);
    for (let call = 0; call < CALLS; call += 2) {
      kernel.write(fd, RECORD, null);
      kernel.fsync(fd);
    }
  };
  const memfs = (): void => {
    const volume = new Volume();
    const fd = volume.openSync('/log', 'w+');
    for (let call = 0; call < CALLS; call += 2) {
      volume.writeSync(fd, RECORD);
      volume.fsyncSync(fd);
    }
  };
  const options = { things: CALLS };
  await compare('System calls: append, fsync', timed(simulated, options), {
    'memfs, which keeps no past': timed(memfs, options),
  });
}
