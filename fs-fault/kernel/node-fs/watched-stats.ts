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

/** The key under which a watched object keeps what its accessors need. It is not enumerable. */
const WATCH = Symbol('watch');

interface Watched {
  readonly [WATCH]: {
    readonly host: Host;
    readonly kind: InodeKind;
    readonly values: Record<string, unknown>;
  };
}

/** All objects share these. V8 takes an accessor for long-lived, and with it all that its functions hold. */
const ACCESSORS = new Map(
  Array.from(FIELDS, ([property, field]): [string, PropertyDescriptor] => [
    property,
    {
      get(this: Watched): unknown {
        const { host, kind, values } = this[WATCH];
        host.noteLook?.(`${kind} ${field}`);
        return values[property];
      },
      set(this: Watched, value: unknown): void {
        this[WATCH].values[property] = value;
      },
    },
  ]),
);

/** Turns those properties into accessors. Copying, comparing or serialising the object reads them too. */
export function watchStats<T extends object>(stats: T, kind: InodeKind, host: Host): T {
  if (!host.noteLook) return stats;
  const values: Record<string, unknown> = {};
  for (const property of Object.keys(stats)) {
    const accessor = ACCESSORS.get(property);
    if (!accessor) continue;
    values[property] = Reflect.get(stats, property);
    Object.defineProperty(stats, property, accessor);
  }
  return Object.defineProperty(stats, WATCH, { value: { host, kind, values } });
}
