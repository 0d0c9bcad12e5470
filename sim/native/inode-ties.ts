/** Each state is a copy, with inodes of its own. A store that saves its inode number takes that for a move. */
import { readFileSync, statSync } from 'node:fs';
import { describePath } from '../base/describe.js';
import { encodePath } from '../base/file-names.js';
import type { Life } from '../record/subject.js';
import { entriesOf, type IsScratch } from './read-tree.js';

/** Such a number is kept in a small file. */
const MAX_BYTES = 4096;
const LEAST_TELLING = 1000n;

export class InodeTies {
  #path: string | undefined;

  /** Looks for a file that holds its own inode number, or that of the directory. */
  search(dir: string, isScratch: IsScratch): void {
    const root = statSync(dir, { bigint: true });
    for (const { path, stats } of this.#path ? [] : entriesOf(dir, isScratch)) {
      if (!stats.isFile() || stats.size === 0n || stats.size > MAX_BYTES) continue;
      const bytes = readFileSync(encodePath(dir + path));
      if ([stats.ino, root.ino].some((ino) => holds(bytes, ino))) this.#path = path;
    }
  }

  /** Call this when the subject has failed. If no fault can be why, and a tie can, the life is refused. */
  blame(life: Life<unknown>, failure: string): void {
    if (this.#path === undefined || life.faults.length > 0 || life.stage === 'inspect') return;
    life.refuse(
      `The subject fails on a copy of its directory, with no fault injected: ${failure}\n` +
        `${describePath(this.#path)} holds an inode number, and each state is a copy with other inodes.`,
      'Turn off the check by which the store notices that it was moved, or name that file as scratch.',
    );
  }
}

function holds(bytes: Buffer, ino: bigint): boolean {
  const binary = Buffer.from(BigUint64Array.of(ino).buffer);
  const words = bytes.toString('latin1').split(/[^\w.-]+/);
  // A low number stands in many files, so it counts only beside a word for it.
  if (ino < LEAST_TELLING)
    return words.includes(String(ino)) && words.some((word) => /^(st_)?ino/i.test(word));
  return words.includes(String(ino)) || bytes.includes(binary);
}
