// A JSON file that several processes share safely, with synchronous calls only. A writer puts down
// a claim in its own name, and holds the lock once it sees no other claim of a live process.
import fs from 'node:fs';
import { load, replace } from './json-file.js';

const nap = new Int32Array(new SharedArrayBuffer(4));

/** A pid alone can come back, so a process is known by its pid, its start time and the boot. */
function nameOf(pid) {
  try {
    const boot = fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    const stat = fs.readFileSync(`/proc/${pid}/stat`, 'utf8');
    return `claim.${pid}.${stat.slice(stat.lastIndexOf(')')).split(' ')[20]}.${boot}`;
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
  }
}

function withLock(dir, own, work) {
  for (;;) {
    try {
      fs.writeFileSync(`${dir}/${own}`, '');
      const rivals = fs
        .readdirSync(dir)
        .filter((name) => name.startsWith('claim.') && name !== own);
      if (rivals.every((name) => name !== nameOf(name.split('.')[1]))) return work();
    } finally {
      fs.rmSync(`${dir}/${own}`, { force: true });
    }
    Atomics.wait(nap, 0, 0, 1 + Math.random() * 20);
  }
}

export default {
  name: 'claims',
  processes: 2,
  waive: ['corruption-detection'],
  open({ dir }) {
    const [file, own] = [`${dir}/db.json`, nameOf(process.pid)];
    return {
      get: (key) => load(file)[key],
      put: (key, value) => withLock(dir, own, () => replace(file, { ...load(file), [key]: value })),
    };
  },
};
