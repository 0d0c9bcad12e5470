/**
 * The system calls that can read, change or sync a file. Each has its kind, its arguments by name,
 * and its numbers on x64 and arm64. Calls of one kind differ only in the arguments that they have.
 */
const TABLE = {
  open: ['open', 'path flags', 2],
  creat: ['open', 'path', 85],
  openat: ['open', 'dir path flags', 257, 56],
  openat2: ['open', 'dir path how', 437, 437],

  read: ['read', 'fd buffer length', 0, 63],
  readv: ['read', 'fd vector length', 19, 65],
  pread64: ['read', 'fd buffer length offset', 17, 67],
  preadv: ['read', 'fd vector length offset', 295, 69],
  preadv2: ['read', 'fd vector length offset', 327, 286],
  write: ['write', 'fd buffer length', 1, 64],
  writev: ['write', 'fd vector length', 20, 66],
  pwrite64: ['write', 'fd buffer length offset', 18, 68],
  pwritev: ['write', 'fd vector length offset', 296, 70],
  pwritev2: ['write', 'fd vector length offset - flags', 328, 287],
  copy_file_range: ['copy', '- - fd', 326, 285],
  sendfile: ['copy', 'fd', 40, 71],
  splice: ['copy', '- - fd', 275, 76],
  truncate: ['truncate', 'path length', 76, 45],
  ftruncate: ['truncate', 'fd length', 77, 46],
  fallocate: ['allocate', 'fd mode offset length', 285, 47],
  io_submit: ['submit', 'context length vector', 209, 2],
  io_uring_setup: ['ring', '', 425, 425],

  fsync: ['sync', 'fd', 74, 82],
  fdatasync: ['sync', 'fd', 75, 83],
  sync: ['syncAll', '', 162, 81],
  syncfs: ['syncAll', 'fd', 306, 267],

  mmap: ['map', '- - protection flags fd', 9, 222],
  mprotect: ['protect', 'buffer length protection', 10, 226],
  pkey_mprotect: ['protect', 'buffer length protection', 329, 288],
  msync: ['syncMapped', 'buffer length flags', 26, 227],

  rename: ['rename', 'path path2', 82],
  renameat: ['rename', 'dir path dir2 path2', 264, 38],
  renameat2: ['rename', 'dir path dir2 path2 flags', 316, 276],
  link: ['link', 'path path2', 86],
  linkat: ['link', 'dir path dir2 path2 flags', 265, 37],
  symlink: ['make', '- path', 88],
  symlinkat: ['make', '- dir path', 266, 36],
  mkdir: ['make', 'path', 83],
  mkdirat: ['make', 'dir path', 258, 34],
  mknod: ['make', 'path', 133],
  mknodat: ['make', 'dir path', 259, 33],
  bind: ['make', '- address length', 49, 200],
  unlink: ['remove', 'path', 87],
  unlinkat: ['remove', 'dir path', 263, 35],
  rmdir: ['remove', 'path', 84],

  chmod: ['set', 'path', 90],
  fchmod: ['set', 'fd', 91, 52],
  fchmodat: ['set', 'dir path', 268, 53],
  chown: ['set', 'path', 92],
  lchown: ['set', 'path', 94],
  fchown: ['set', 'fd', 93, 55],
  fchownat: ['set', 'dir path - - flags', 260, 54],
  utime: ['set', 'path', 132],
  utimes: ['set', 'path', 235],
  futimesat: ['set', 'dir path', 261],
  utimensat: ['set', 'dir path - flags', 280, 88],
  setxattr: ['set', 'path', 188, 5],
  lsetxattr: ['set', 'path', 189, 6],
  fsetxattr: ['set', 'fd', 190, 7],
  removexattr: ['set', 'path', 197, 14],
  lremovexattr: ['set', 'path', 198, 15],
  fremovexattr: ['set', 'fd', 199, 16],

  mount: ['mount', '- path', 165, 40],
  chroot: ['mount', 'path', 161, 51],
  pivot_root: ['mount', 'path', 155, 41],

  stat: ['look', 'path', 4],
  lstat: ['look', 'path', 6],
  newfstatat: ['look', 'dir path', 262, 79],
  statx: ['look', 'dir path', 332, 291],
  access: ['look', 'path', 21],
  faccessat: ['look', 'dir path', 269, 48],
  faccessat2: ['look', 'dir path', 439, 439],
  readlink: ['look', 'path', 89],
  readlinkat: ['look', 'dir path', 267, 78],
  getxattr: ['look', 'path', 191, 8],
  lgetxattr: ['look', 'path', 192, 9],
  execve: ['look', 'path', 59, 221],
} as const;

export type CallName = keyof typeof TABLE;
export type Kind = (typeof TABLE)[CallName][0];

export interface Signature {
  readonly name: CallName;
  readonly kind: Kind;
  readonly parameters: readonly string[];
}

/** What differs between processors. Registers go by their place in what `PTRACE_GETREGSET` gives. */
const PROCESSORS = {
  x64: {
    column: 0,
    audit: 0xc000003e,
    registers: { count: 27, args: [14, 13, 12, 7, 9, 8], result: 10, pc: 16, number: 15 },
    instructionBytes: 2,
    numbers: { prctl: 157, seccomp: 317, ioctl: 16, mknodat: 259 },
    /** `nanosleep` and `clock_nanosleep`, and then `select` and `pselect6`. */
    sleeps: [35, 230],
    selects: [23, 270],
  },
  arm64: {
    column: 1,
    audit: 0xc00000b7,
    registers: { count: 34, args: [0, 1, 2, 3, 4, 5], result: 0, pc: 32, number: undefined },
    instructionBytes: 4,
    numbers: { prctl: 167, seccomp: 277, ioctl: 29, mknodat: 33 },
    sleeps: [101, 115],
    selects: [72],
  },
};

export const IS_KNOWN_PROCESSOR = process.arch in PROCESSORS;
export const PROCESSOR = PROCESSORS[process.arch === 'arm64' ? 'arm64' : 'x64'];

/** The table was checked against every call up to this one, `set_mempolicy_home_node` of Linux 5.17. */
export const LAST_KNOWN_CALL = 450;

export const SIGNATURES: ReadonlyMap<number, Signature> = new Map(
  Object.entries(TABLE).flatMap(([name, [kind, parameters, ...numbers]]) => {
    const number = numbers[PROCESSOR.column];
    const signature = { name: name as CallName, kind, parameters: parameters.split(' ') };
    return number === undefined ? [] : [[number, signature] as const];
  }),
);
