/** A story's words for the errors that were injected. */
import { isRetry } from '../../../fs-fault/faults/call-errors.js';
import { FAULT_OF_CODE, fieldError } from '../../../fs-fault/faults/error-table.js';
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import { count } from '../../base/describe.js';
import { type Act, changesDisk } from './scene.js';

const MAX_TOLD_OF_LIFE = 2;

/** The first calls that met an error, each with its note. Retries in a row are told as one call. */
export function injectedErrors(acts: readonly Act[]): [Act, string][] {
  const told: { act: Act; retries: number }[] = [];
  let latest: (typeof told)[number] | undefined;
  for (const act of acts) {
    if (latest && failsAlike(act, latest.act)) latest.retries++;
    else if (act.call.injected) told.push((latest = { act, retries: 0 }));
    else if (changesDisk(act.call)) latest = undefined;
  }
  const firsts = told.filter(({ act }, i) => told[i - MAX_TOLD_OF_LIFE]?.act.life !== act.life);
  return firsts.map(({ act, retries }, i) => {
    const isExplained = i > 0 && told[0]?.act.call.injected === act.call.injected;
    const again = retries > 0 ? `; fails ${count(retries, 'more time')}` : '';
    const isLast = firsts[i + 1]?.act.life !== act.life;
    const untold = told.filter((one) => one.act.life === act.life && !firsts.includes(one));
    const names = [...new Set(untold.map((one) => one.act.call.name))].join(', ');
    const later = isLast && names ? `; later calls fail too: ${names}` : '';
    return [act, noteOn(act.call, isExplained) + again + later];
  });
}

function failsAlike({ call, life }: Act, earlier: Act): boolean {
  return (
    life === earlier.life && call.injected === earlier.call.injected && isRetry(call, earlier.call)
  );
}

function noteOn(call: Call, isExplained: boolean): string {
  const { injected = '', written, beforeHole } = call;
  if (injected === 'short') {
    return `disk full: only ${written} written${written === beforeHole ? ', up to a hole' : ''}`;
  }
  if (call.dropsWrite) return `${injected}: on NFS, which now drops the write that did not fit`;
  if (changesDisk(call)) return 'done, but the reply is lost';
  const where = isExplained ? undefined : fieldError(call, injected)?.where;
  return where ? `${injected}: ${where}` : injected;
}

export function injectableCodeIn(text: string): string | undefined {
  return text.match(/\bE[A-Z]+\b/g)?.find((word) => FAULT_OF_CODE.has(word));
}

/** Whether an error was injected that the story explains by where it occurs. */
export function hasRareError(acts: readonly Act[]): boolean {
  return acts.some(({ call }) => fieldError(call, call.injected) && !call.beforeHole);
}
