/** Where a call was made: by its line or, for a real process, by its name and file. */
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import { patternOf, type Spot } from '../../base/amendments.js';
import { describePath } from '../../base/describe.js';
import { type Act, isStream } from '../story/scene.js';

export function spotOf({ call, trace }: Act): Spot {
  return trace && !isStream(trace)
    ? { call: call.name, site: trace.site }
    : { call: call.name, files: patternOf(call.to ?? call.path) };
}

/** All the calls that one use of `node:fs` makes: the one `catch` around a `writeFile` hides the errors of three. */
export function useOf(act: Act): Spot {
  const spot = spotOf(act);
  return spot.site && act.trace?.api ? { site: spot.site, api: act.trace.api } : spot;
}

/** Such as `the writeFile at store.js:12`, or `each rename to CURRENT`. */
export function placeOf(act: Act): string {
  const { call, trace } = act;
  if (isStream(trace))
    return `${call.name === 'write' ? 'each' : 'the'} ${nounOf(call)} by the stream that is made at ${trace?.site}`;
  if (trace) return `the ${trace.api?.replace(/Sync$/, '') ?? call.name} at ${trace.site}`;
  const isTo = call.name === 'write' || call.to !== undefined;
  return `each ${nounOf(call)} ${isTo ? 'to' : 'of'} ${filesOf(act, call.to ?? call.path)}`;
}

/** Like {@link placeOf}, in a sentence that has just named the call's file. */
export function placeOfIt(act: Act): string {
  const { call, trace } = act;
  if (trace) return placeOf(act);
  if (call.name === 'write') return 'each write to it';
  return call.to === undefined ? `its ${nounOf(call)}` : `the ${call.name} that gives it that name`;
}

/** A line says which files are meant. Without one, a pattern has to. */
export function filesOf({ trace }: Act, path: string): string {
  return describePath(trace ? path : patternOf(path));
}

function nounOf({ name, growth }: Call): string {
  if (name === 'open') return growth > 0 ? 'creation' : 'opening';
  return name === 'ftruncate' ? 'truncation' : name;
}
