/** Finds the first line behind a call that does more than pass the call on to `node:fs`. */
import { fileOf, framesOf, packageOf, type Trace } from '../../base/sites.js';
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import type { Entry } from '../../record/journal.js';

/** The most frames that one wrapper puts between its caller and the function that it wraps. */
const MAX_FRAMES = 3;

interface Traced {
  readonly call: Call;
  readonly trace: Trace;
}

/** Gives a function from the trace of a call in `journal` to the trace that a story should give. */
export function withoutWrappers(journal: readonly Entry[]): (trace: Trace) => Trace {
  const calls = journal.flatMap(({ event }): Traced[] =>
    event.kind === 'call' && event.trace ? [{ call: event.call, trace: event.trace }] : [],
  );
  const wrappers = new Set<string>(passingLines(calls));
  const callers = new Map<string, Set<string | undefined>>();
  for (const { trace } of calls)
    callers.set(trace.site, (callers.get(trace.site) ?? new Set()).add(trace.outer?.site));
  const isWrapper = (trace: Trace): boolean =>
    wrappers.has(trace.site) || wrappers.has(fileOf(trace));
  const peel = (trace: Trace): Trace => {
    const [first = trace, ...outer] = framesOf(trace).filter((frame) => !isWrapper(frame));
    const owner = packageOf(first.site);
    const outside = owner && outer.find(({ site }) => packageOf(site) !== owner);
    const isHelper = (callers.get(first.site)?.size ?? 0) > 1;
    const caller = (outside || (isHelper ? outer[0] : undefined))?.site;
    const chain = outer.reduceRight<Trace | undefined>(
      (next, frame) => ({ ...frame, outer: next }),
      undefined,
    );
    return { ...first, caller, outer: chain };
  };
  // One wrapper may wrap another, so each that is found may bare the next.
  for (let known = -1; wrappers.size > known;) {
    known = wrappers.size;
    const peeled = calls.map(({ call, trace }) => ({ call, trace: peel(trace) }));
    for (const file of mirroringFiles(peeled)) wrappers.add(file);
  }
  return peel;
}

/** A line that both opens and renames must pass calls on: no function of `node:fs` does both. */
function passingLines(calls: readonly Traced[]): string[] {
  const sitesOf = (name: Call['name']): string[] =>
    calls.filter(({ call }) => call.name === name).map(({ trace }) => trace.site);
  const opening = new Set(sitesOf('open'));
  return sitesOf('rename').filter((site) => opening.has(site));
}

/**
 * The files of packages that mirror `node:fs`: they make calls from functions of the same name as
 * the function that they call, and change the disk from no other.
 */
function mirroringFiles(calls: readonly Traced[]): string[] {
  const inPackages = calls.filter(({ trace }) => packageOf(trace.site));
  const others = inPackages.filter(
    ({ call, trace }) => call.after.step > call.before.step && !isMirrored(trace),
  );
  const ownWork = new Set(others.map(({ trace }) => fileOf(trace)));
  return inPackages
    .filter(({ trace }) => isMirrored(trace) && !ownWork.has(fileOf(trace)))
    .map(({ trace }) => fileOf(trace));
}

function isMirrored(trace: Trace): boolean {
  const own = framesOf(trace)
    .slice(0, MAX_FRAMES)
    .filter((frame) => fileOf(frame) === fileOf(trace));
  return own.some(({ name }) => name !== undefined && name === trace.api);
}
