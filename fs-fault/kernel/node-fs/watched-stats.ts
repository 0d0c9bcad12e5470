/** Notices which of a file's times, owners and inode number a subject reads off a `Stats` object. */
import type { Host, InodeKind, StatField } from '../../disk/syscalls.js';

const TIMES = ['atime', 'mtime', 'ctime', 'birthtime'] as const;

/** The field of an inode that lies behind each property. */
const FIELDS = new Map<string, StatField>([
  ['ino', 'serial'],
  ['uid', 'uid'],
  ['gid', 'gid'],
  ...TIMES.flatMap((time) =>
    ['', 'Ms', 'Ns'].map((unit): [string, StatField] => [time + unit, `${time}Ms`]),
  ),
]);

/** Turns those properties into accessors. Copying, comparing or serialising the object reads them too. */
export function watchStats<T extends object>(stats: T, kind: InodeKind, host: Host): T {
  if (!host.noteLook) return stats;
  for (const property of Object.keys(stats)) {
    const field = FIELDS.get(property);
    if (!field) continue;
    let value: unknown = Reflect.get(stats, property);
    Object.defineProperty(stats, property, {
      get: () => (host.noteLook?.(`${kind} ${field}`), value),
      set(given) {
        value = given;
      },
    });
  }
  return stats;
}
