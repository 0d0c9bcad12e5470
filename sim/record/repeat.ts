/** Compares two records of what should be the same life. */
import assert from 'node:assert';
import { sectorOf, sectorsIn } from '../../fs-fault/disk/content.js';
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { fingerprint, inodeAt } from '../../fs-fault/disk/tree.js';
import type { Call } from '../../fs-fault/kernel/recorder.js';
import { describeCall } from '../base/describe.js';
import { doesNotRepeat } from '../base/inconclusive.js';
import type { Entry, LifeRecord } from './journal.js';

interface Step {
  readonly text: string;
  /** What the same step of the other record must equal. */
  readonly key: string;
}

export function assertRepeats(first: LifeRecord, again: LifeRecord, exact: boolean): void {
  const [a, b] = [stepsOf(first, exact), stepsOf(again, exact)];
  const at = a.findIndex((step, i) => step.key !== b[i]?.key);
  if (at < 0) return;
  const [one, other] = [a[at]?.text, b[at]?.text];
  assert(
    one !== undefined && other !== undefined,
    'Lives of two lengths differ where the shorter ends.',
  );
  const during = first.journal
    .slice(0, at)
    .flatMap(({ event }) =>
      event.kind === 'invoke' ? [`, after the start of ${event.operation.text}`] : [],
    );
  const difference =
    one === other ? `"${one}" wrote different bytes` : `first "${one}", then "${other}"`;
  throw doesNotRepeat(
    `The first difference is at step ${at + 1} of a process${during.at(-1) ?? ''}: ${difference}.`,
  );
}

function stepsOf({ journal, checks, ending, end: { disk } }: LifeRecord, exact: boolean): Step[] {
  const violated = checks.filter((check) => check.mismatch).map((check) => check.invariant);
  const end = `the process ${ending.kind}${violated.map((id) => `, violating ${id}`).join('')}`;
  const last = { text: end, key: exact ? end + fingerprint(disk.tree) : end };
  return [...journal.map((entry) => stepOf(entry, exact)), last];
}

function stepOf({ event }: Entry, exact: boolean): Step {
  if (event.kind === 'call') {
    const { call } = event;
    const text = describeCall(call) + (call.error ? `: ${call.error}` : '');
    if (!exact) return { text, key: `${call.name} ${call.error}` };
    return { text, key: call.after === call.before ? text : text + effectOf(call) };
  }
  if ('text' in event) return { text: event.text, key: event.text };
  const failed = event.kind === 'return' && event.failure !== undefined;
  const verb = event.kind === 'invoke' ? 'starts' : failed ? 'fails' : 'returns';
  const text = `${event.operation.text} ${verb}`;
  return { text, key: text };
}

/** What a call that changed the disk did, beyond what its description says. It costs no more than the call. */
function effectOf({ name, path, to, ino, offset = 0, written = 0, after }: Call): string {
  if (name === 'put') return fingerprint(after.tree);
  const hasher = new Hasher().addText(path).addText(to ?? '');
  const inode = ino === undefined ? undefined : inodeAt(after.tree, ino);
  if (name !== 'write' || inode?.kind !== 'file') return String(hasher);
  for (let sector = sectorOf(offset); sector < sectorsIn(offset + written); sector++)
    hasher.addHash(inode.content.sector(sector).hash);
  return String(hasher);
}
