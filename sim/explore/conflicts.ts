/** Which calls of different processes can affect each other. Only the order of those matters. */
import { constants } from 'node:fs';
import { posix } from 'node:path';
import type { Call } from '../../fs-fault/kernel/recorder.js';

/** Something on the disk that a call looks at or changes: a name, a directory's list, or a file's bytes. */
interface Touch {
  readonly thing: string;
  readonly changes: boolean;
}

const NAMING = ['mkdir', 'rmdir', 'unlink', 'rename', 'link', 'symlink', 'put', 'delete'];
const OF_BYTES = ['write', 'ftruncate', 'setattr'];

/** A call whose file is known across lives, by the first name that the file had. */
type Named = Call & { readonly origin?: string };

/** Inode numbers go by the order of creation, so in another life the same number is another file. */
export function withOrigins(): (call: Call) => Named {
  const origins = new Map<number, string>();
  return (call) => {
    if (call.ino === undefined) return call;
    if (!origins.has(call.ino)) origins.set(call.ino, call.path);
    return { ...call, origin: origins.get(call.ino) ?? call.path };
  };
}

const touchesByCall = new WeakMap<Call, Touch[]>();

/** Each call of a life is asked about several times. */
function touchesOf(call: Named): Touch[] {
  const touches = touchesByCall.get(call) ?? listTouches(call);
  touchesByCall.set(call, touches);
  return touches;
}

/**
 * A call that fails counts as the change that it tried, since in another order it may succeed. A
 * file's bytes go by its path, and by its origin or inode, which a rename does not change.
 */
function listTouches(call: Named): Touch[] {
  const { name, path, to, flags = 0, origin = call.ino } = call;
  if (name === 'close' || name === 'fsync' || name === 'fdatasync') return [];
  const isOpen = name === 'open';
  const changesBytes = OF_BYTES.includes(name) || (isOpen && (flags & constants.O_TRUNC) !== 0);
  const bytes = [`bytes ${path}`, ...(origin === undefined ? [] : [`bytes ${origin}`])];
  const ofBytes = changesBytes || name === 'read' || name === 'stat' ? bytes : [];
  const touches = ofBytes.map((thing) => ({ thing, changes: changesBytes }));
  // A call on a descriptor looks up no name.
  if (!isOpen && call.flags !== undefined) return touches;

  const changes = NAMING.includes(name) || (isOpen && (flags & constants.O_CREAT) !== 0);
  for (const named of to === undefined ? [path] : [path, to]) {
    const own = posix.resolve('/', named);
    const parent = posix.dirname(own);
    touches.push({ thing: `name ${own}`, changes });
    if (changes) touches.push({ thing: `entry of ${parent}`, changes: false });
    for (let above = parent; above !== '/'; above = posix.dirname(above))
      touches.push({ thing: `name ${above}`, changes: false });
  }
  // Entries of one directory come and go independently. A listing is what clashes with each.
  if (name === 'readdir' || name === 'rmdir' || name === 'list')
    touches.push({
      thing: `entry of ${name === 'list' ? '/' : posix.resolve('/', path)}`,
      changes: true,
    });
  return touches;
}

export function conflict(a: Call, b: Call): boolean {
  const others = touchesOf(b);
  return touchesOf(a).some(({ thing, changes }) =>
    others.some((other) => other.thing === thing && (changes || other.changes)),
  );
}

/** What each process has been seen to touch, in any order that was tried. */
export class Footprints {
  /** For each thing, the processes that touch it and those that change it, as bits. */
  readonly #things = new Map<string, { touched: number; changed: number }>();

  add(process: number, call: Named): void {
    for (const { thing, changes } of touchesOf(call)) {
      const known = this.#things.get(thing) ?? { touched: 0, changed: 0 };
      known.touched |= 1 << process;
      if (changes) known.changed |= 1 << process;
      this.#things.set(thing, known);
    }
  }

  /** Whether a call conflicts with any that another process has been seen to make. */
  clashes(process: number, call: Named): boolean {
    return touchesOf(call).some(({ thing, changes }) => {
      const known = this.#things.get(thing);
      return ((known?.[changes ? 'touched' : 'changed'] ?? 0) & ~(1 << process)) !== 0;
    });
  }
}

/** What a change rests on: a look by its process at the same thing, which is `stale` if another has changed the thing since. */
type Basis = 'look' | 'stale';

/** What each process has looked at in one life, and not changed since. */
export class Looks {
  readonly #byThing = new Map<string, Map<number, Basis>>();

  /** Takes in the next call. Gives what it rests on, if it changes something that its process has looked at. */
  follow(process: number, call: Call): Basis | undefined {
    let basis: Basis | undefined;
    for (const { thing, changes } of touchesOf(call)) {
      const looks = this.#byThing.get(thing) ?? new Map<number, Basis>();
      this.#byThing.set(thing, looks);
      if (!changes || call.after === call.before) {
        looks.set(process, 'look');
        continue;
      }
      if (basis !== 'stale') basis = looks.get(process) ?? basis;
      looks.delete(process);
      for (const other of looks.keys()) looks.set(other, 'stale');
    }
    return basis;
  }
}
