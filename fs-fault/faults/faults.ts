/** The faults that powercut injects, and what each one means. */
export const FAULTS = {
  kill: 'The process dies, even between two pages of a write. What it wrote stays, synced or not.',
  'power-loss': 'Whatever was not synced may be lost, torn, reordered or left as zeros.',
  'disk-full': 'A write comes up short with no error, and then a write, fsync or close fails.',
  'io-error': 'A call gets EIO, EPERM or the like, once or for long. A failed fsync loses data.',
  corruption: 'Settled bytes change: a flipped bit, a zeroed or misplaced sector, a cut file.',
  overlap: 'Calls are in flight together, and their system calls finish in a seeded order.',
} as const;

/** Something that can go wrong under storage code. */
export type Fault = keyof typeof FAULTS;

export const ALL_FAULTS = Object.keys(FAULTS) as readonly Fault[];

export function isFault(name: unknown): name is Fault {
  return ALL_FAULTS.includes(name as Fault);
}
