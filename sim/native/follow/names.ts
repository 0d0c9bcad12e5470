/** Follows the calls that take a path: opens, changes of name, and changes of attributes. */
import { constants } from 'node:fs';
import type { Target } from '../../../fs-fault/disk/syscalls.js';
import type { RealCall } from '../../record/transcript.js';
import { attributesOf } from '../attributes.js';
import { AT_SYMLINK_NOFOLLOW } from '../ptrace/libc.js';
import type { StoppedCall } from '../ptrace/stopped-call.js';
import { callToMake, statsOf } from '../read-tree.js';
import type { Mirror } from './mirror.js';
import { descriptorPath, givenPath, O_PATH, realPathOf, routeOf, statsBehind } from './places.js';

const { O_APPEND, O_CREAT, O_EXCL, O_NOFOLLOW, O_RDWR, O_TRUNC, O_WRONLY } = constants;
const O_TMPFILE = 0o20000000;
const JOURNALED_FLAGS = O_WRONLY | O_RDWR | O_CREAT | O_EXCL | O_TRUNC | O_APPEND;
const AT_SYMLINK_FOLLOW = 0x400;
const RESOLVE_IN_ROOT = 0x10;
const [RENAME_NOREPLACE, RENAME_EXCHANGE] = [1, 2];
const FROM_OUTSIDE = 'to bring in a file whose writes and syncs were not recorded';

export function openFlags(call: StoppedCall): number {
  if (!call.has('how')) return call.int('flags', O_WRONLY | O_CREAT | O_TRUNC);
  return wordOfHow(call, 0);
}

/** A field of the `struct open_how` that `openat2` takes. */
function wordOfHow(call: StoppedCall, offset: number): number {
  const word = call.thread.read({ address: call.long('how') + offset, length: 4 });
  return word.length === 4 ? word.readInt32LE() : 0;
}

function openedRoute(call: StoppedCall): string | undefined {
  const isRooted = call.has('how') && wordOfHow(call, 16) & RESOLVE_IN_ROOT;
  return isRooted ? `${descriptorPath(call, call.int('dir'))}/${givenPath(call)}` : routeOf(call);
}

export function open(call: StoppedCall, mirror: Mirror): void {
  const flags = openFlags(call);
  const isExclusive = (flags & O_CREAT) !== 0 && (flags & O_EXCL) !== 0;
  const real = realPathOf(openedRoute(call), !isExclusive && !(flags & O_NOFOLLOW));
  const path = mirror.inside(real);
  if (path === undefined || flags & O_PATH) return;
  if (flags & O_TMPFILE) return openUnnamed(call, mirror, path);
  const found = statsOf(real!);
  if (found ? isExclusive || !(found.isFile() || found.isDirectory()) : !(flags & O_CREAT)) return;

  const file = mirror.numberFor(found);
  const opening = { call: 'open', path, flags: flags & JOURNALED_FLAGS, mode: 0, file } as const;
  // An open that changes nothing need not be waited for.
  if (found && !(flags & O_TRUNC)) {
    const plain = found.isDirectory() ? { ...opening, flags: 0 } : opening;
    if (mirror.strikes(call, plain)) return;
    mirror.play(plain);
    return mirror.identify(found, file);
  }
  const tookEffect = (): boolean => statsOf(real!)?.size === 0n;
  if (mirror.attempt(call, opening, tookEffect) === undefined) return;
  const stats = statsOf(real!) ?? mirror.refuseDifference(path);
  if (found) mirror.stamp(path, stats);
  else mirror.stampParents(path);
  mirror.play(found ? opening : { ...opening, made: attributesOf(real!, stats) });
  mirror.identify(stats, file);
}

function openUnnamed(call: StoppedCall, mirror: Mirror, dir: string): void {
  const route = descriptorPath(call, call.make() ?? -1);
  const stats = statsBehind(route);
  if (!stats) return;
  const [file, path] = [mirror.numberFor(), `${dir === '/' ? '' : dir}/(a file with no name)`];
  mirror.play({ call: 'unnamed', path, file, made: attributesOf(route, stats) });
  mirror.identify(stats, file);
}

/** A directory, a symbolic link, a FIFO, a socket or an empty file. */
export function make(call: StoppedCall, mirror: Mirror): void {
  const real = realPathOf(routeOf(call), false);
  const path = mirror.inside(real);
  if (path === undefined || statsOf(real!)) return;
  const file = mirror.numberFor();
  const likeness: RealCall = call.name.startsWith('mkdir')
    ? { call: 'mkdir', path, mode: 0 }
    : call.name.startsWith('symlink')
      ? { call: 'symlink', from: '.', to: path }
      : { call: 'open', path, flags: O_CREAT | O_WRONLY, mode: 0, file };
  if (mirror.attempt(call, likeness, () => statsOf(real!) !== undefined) === undefined) return;
  const stats = statsOf(real!) ?? mirror.refuseDifference(path);
  if (stats.isBlockDevice() || stats.isCharacterDevice())
    mirror.refuseCall(call, path, 'to make a device');
  mirror.stampParents(path);
  mirror.play(callToMake(mirror.dir, { path, stats }, file));
  // Its inode may have been that of a file which is gone.
  mirror.identify(stats, stats.isFile() ? file : undefined);
}

export function remove(call: StoppedCall, mirror: Mirror): void {
  const real = realPathOf(routeOf(call), false);
  const path = mirror.inside(real);
  const stats = path === undefined ? undefined : statsOf(real!);
  if (path === undefined || !stats) return;
  const removal = { call: stats.isDirectory() ? 'rmdir' : 'unlink', path } as const;
  if (mirror.attempt(call, removal, () => !statsOf(real!)) === undefined) return;
  if (path === '/') mirror.refuseCall(call, path, 'to remove the directory that it was given');
  mirror.stampParents(path);
  mirror.play(removal);
}

export function rename(call: StoppedCall, mirror: Mirror): void {
  const [source, goal] = [realPathOf(routeOf(call), false), realPathOf(routeOf(call, '2'), false)];
  const [from, to] = [mirror.inside(source), mirror.inside(goal)];
  const flags = call.int('flags');
  if ((from ?? to) === undefined || source === undefined || !statsOf(source)) return;
  if (goal === undefined || (flags & RENAME_NOREPLACE && statsOf(goal))) return;
  if (flags & ~(RENAME_NOREPLACE | RENAME_EXCHANGE))
    mirror.refuseCall(call, from ?? to!, `with the flags ${flags}`);
  if (from === '/') mirror.refuseCall(call, from, 'to move the directory that it was given');

  if (from !== undefined && to !== undefined) {
    const renaming = { call: flags & RENAME_EXCHANGE ? 'exchange' : 'rename', from, to } as const;
    if (mirror.attempt(call, renaming, () => !statsOf(source)) === undefined) return;
    mirror.stampParents(from, to);
    return void mirror.play(renaming);
  }
  // Between two filesystems the call fails, and the program copies the file.
  mirror.catchUp();
  if (call.make() !== 0) return;
  if (from === undefined || flags & RENAME_EXCHANGE)
    mirror.refuseCall(call, to ?? from!, FROM_OUTSIDE);
  if (statsOf(goal)?.isDirectory()) mirror.refuseCall(call, from, 'to move a directory out');
  mirror.play({ call: 'unlink', path: from, spared: true });
}

export function link(call: StoppedCall, mirror: Mirror): void {
  const goal = realPathOf(routeOf(call, '2'), false);
  const to = mirror.inside(goal);
  if (to === undefined || statsOf(goal!)) return;
  const from = targetOf(call, mirror, (call.int('flags') & AT_SYMLINK_FOLLOW) !== 0)?.target;
  if (from === undefined)
    return void (call.make() === 0 && mirror.refuseCall(call, to, FROM_OUTSIDE));
  const linking = { call: 'link', from, to } as const;
  if (mirror.attempt(call, linking, () => statsOf(goal!) !== undefined) === undefined) return;
  mirror.stampParents(to);
  mirror.play(linking);
}

/** A mode, an owner, a time or an extended attribute. The file is asked for the outcome. */
export function set(call: StoppedCall, mirror: Mirror): void {
  const follow = !call.name.startsWith('l') && !(call.int('flags') & AT_SYMLINK_NOFOLLOW);
  const found = targetOf(call, mirror, follow);
  if (!found) return;
  const { target, route, stat } = found;
  const setting = (): RealCall | undefined => {
    const stats = stat();
    return stats && { call: 'setattr', target, attributes: attributesOf(route, stats) };
  };
  const before = setting();
  if (before && mirror.attempt(call, before) !== undefined) mirror.play(setting() ?? before);
}

export function mount(call: StoppedCall, mirror: Mirror): void {
  const path = mirror.inside(realPathOf(routeOf(call), true));
  if (path !== undefined) mirror.refuseCall(call, path, 'which changes where its paths lead');
}

/** What the first path or the descriptor of a call stands for. A file with no name goes by its number. */
function targetOf(call: StoppedCall, mirror: Mirror, followsLink: boolean) {
  const route = routeOf(call);
  if (route === undefined) return undefined;
  const follow = followsLink || givenPath(call) === '';
  const stat = () => (follow ? statsBehind(route) : statsOf(route));
  const stats = stat();
  if (!stats) return undefined;
  const path = mirror.inside(realPathOf(route, follow));
  const target: Target | undefined =
    path !== undefined && stats.nlink === 0n ? mirror.fileOf(stats) : path;
  return target === undefined ? undefined : { target, route, stat };
}
