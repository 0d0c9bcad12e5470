/** The functions of the C library that Node does not offer. They are loaded on first use. */
import { createRequire } from 'node:module';
import { getSystemErrorName } from 'node:util';

type Native = (...args: unknown[]) => number;

interface Koffi {
  load(path: null): { func(prototype: string): Native };
  errno(): number;
  address(bytes: Uint8Array): bigint;
}

const PROTOTYPES = {
  ptrace: 'long ptrace(int, int, long, long)',
  ptraceWith: 'long ptrace(int, int, long, void *)',
  waitpid: 'int waitpid(int, void *, int)',
  kill: 'int kill(int, int)',
  readMemory: 'long process_vm_readv(int, void *, long, void *, long, long)',
  spawn: 'int posix_spawn(void *, const char *, void *, void *, const char **, const char **)',
  initActions: 'int posix_spawn_file_actions_init(void *)',
  addDup2: 'int posix_spawn_file_actions_adddup2(void *, int, int)',
  destroyActions: 'int posix_spawn_file_actions_destroy(void *)',
  initAttributes: 'int posix_spawnattr_init(void *)',
  setFlags: 'int posix_spawnattr_setflags(void *, short)',
  setDefaultSignals: 'int posix_spawnattr_setsigdefault(void *, void *)',
  sigfillset: 'int sigfillset(void *)',
  pipe2: 'int pipe2(void *, int)',
  fcntl: 'int fcntl(int, int, long)',
  memfd: 'int memfd_create(const char *, int)',
  unlockpt: 'int unlockpt(int)',
  ptsname: 'int ptsname_r(int, void *, long)',
  realpath: 'long realpath(void *, void *)',
  readlink: 'long readlink(void *, void *, long)',
  syscall: 'long syscall(long, long, void *, long, long)',
  utimensat: 'int utimensat(int, void *, void *, int)',
  listxattr: 'long listxattr(void *, void *, long)',
  getxattr: 'long getxattr(void *, void *, void *, long)',
  lsetxattr: 'int lsetxattr(void *, void *, void *, long, int)',
} as const;

type Libc = Record<keyof typeof PROTOTYPES, Native> & Omit<Koffi, 'load'>;

export const AT_FDCWD = -100;
export const AT_SYMLINK_NOFOLLOW = 0x100;

let loaded: Libc | undefined;

export function libc(): Libc {
  if (loaded) return loaded;
  const { load, errno, address } = createRequire(import.meta.url)('koffi') as Koffi;
  const library = load(null);
  const functions = Object.entries(PROTOTYPES).map(([name, text]) => [name, library.func(text)]);
  return (loaded = { ...Object.fromEntries(functions), errno, address } as Libc);
}

/** The code, such as `EPERM`, of the last function that failed. */
export function lastError(): string {
  return getSystemErrorName(-libc().errno());
}

/** Passes on the result of a function that must not fail. */
export function checked(name: string, result: number): number {
  if (result < 0) throw new Error(`${name} failed with ${lastError()}`);
  return result;
}

/** Bytes as C takes a string. */
export function terminated(bytes: Uint8Array | string): Buffer {
  return Buffer.concat([Buffer.from(bytes), Buffer.of(0)]);
}

/** The bytes of a C string. */
export function unterminated(buffer: Buffer): Buffer {
  return buffer.subarray(0, buffer.indexOf(0));
}
