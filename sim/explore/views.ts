/** What a subject can tell about a state besides its names, bytes and modes, given what it looks at. */
import { Hasher } from '../../fs-fault/disk/hasher.js';
import type { StatField } from '../../fs-fault/disk/syscalls.js';
import { inodeAt, ROOT, type Tree, walk } from '../../fs-fault/disk/tree.js';
import type { Look } from '../process/looks.js';
import { subjectPid } from '../process/machine.js';
import type { State } from '../record/journal.js';

/** Of two states with the same files, those with equal views lead a subject with these looks the same way. */
export function viewOf(state: State, looks: ReadonlySet<Look> | undefined): string {
  if (!looks) return '';
  return [...looks]
    .toSorted()
    .map((look) => ` ${look} ${seenBy(look, state)}`)
    .join('');
}

function seenBy(look: Look, { disk, machine, plan }: State): string {
  // One pid that the subject has never had is as good as another.
  const reusedPid = plan.at(-1)?.stop?.pid === 'same' ? String(subjectPid(machine)) : '';
  if (look === 'pid') return reusedPid;
  if (look === 'boot' || look === 'start') return String(machine.reboots);
  if (look === 'liveness') {
    const strangers = machine.tasks.filter(({ role }) => role === 'stranger');
    return reusedPid + strangers.map(({ pid, isForeign }) => `,${pid}:${isForeign}`).join('');
  }
  const [kind, field] = look.split(' ') as [string, StatField];
  return hashOfField(disk.tree, kind, field);
}

function hashOfField(tree: Tree, kind: string, field: StatField): string {
  const inodes = [inodeAt(tree, ROOT), ...walk(tree).map(({ inode }) => inode)];
  const values = inodes.map((inode) => (inode.kind === kind ? inode.attributes[field] : ''));
  return String(new Hasher().addText(values.join()));
}
