/** Where a call was made: by its line or, for a real process, by its name and file. */
import { patternOf, type Spot } from '../../base/amendments.js';
import { describePath } from '../../base/describe.js';
import type { Act } from '../story/scene.js';

export function spotOf({ call, trace }: Act): Spot {
  return trace
    ? { call: call.name, site: trace.site }
    : { call: call.name, files: patternOf(call.path) };
}

/** Such as `the writeFile at store.js:12`, or `each write of *.log`. */
export function placeOf({ call, trace }: Act): string {
  if (trace) return `the ${trace.api?.replace(/Sync$/, '') ?? call.name} at ${trace.site}`;
  const name = call.name === 'open' && call.growth > 0 ? 'creation' : call.name;
  return `each ${name} ${name === 'write' ? 'to' : 'of'} ${describePath(patternOf(call.path))}`;
}
