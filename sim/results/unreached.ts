/**
 * The subject's lines that change files and that never ran. Its code runs from two places: from the
 * files that Node loaded, and from the bundle that a restart evaluates anew. Either may reach a line.
 */
import { readFileSync } from 'node:fs';
import type { Profiler } from 'node:inspector';
import { SourceMap, type SourceMapPayload } from 'node:module';
import { siteOf } from '../base/sites.js';
import { bundles } from '../process/reloadable.js';
import { pathOf } from './block-counts.js';
import { changingCalls } from './changing-calls.js';

/** Gives `file:line` for each, the most telling first, or `undefined` if the subject has no bundle. */
export function unreachedIn(counts: readonly Profiler.ScriptCoverage[]): string[] | undefined {
  const [bundle, { code, sourceMap } = {}] = [...bundles].at(-1) ?? [];
  if (bundle === undefined || code === undefined) return undefined;
  const scripts = new Map(counts.map((script) => [pathOf(script), script]));
  const map = new SourceMap(sourceMap as SourceMapPayload);
  // Node cannot load TypeScript, so such a subject runs only from its bundle.
  const isOnlyBundled = bundle.endsWith('ts.powercut-bundle.js');

  const missed = changingCalls(code).flatMap(({ offset, line, column }) => {
    const entry = map.findEntry(line - 1, column);
    if (!('originalSource' in entry)) return [];
    const { originalSource: file, originalLine, originalColumn } = entry;
    const loaded = scripts.get(file);
    // A file that Node never loaded may be the source of one that it did, so nothing is known of it.
    if (!loaded && !isOnlyBundled) return [];
    const reaches = [
      reachOf(scripts.get(bundle), offset),
      reachOf(loaded, loaded ? offsetIn(file, originalLine, originalColumn) : 0),
    ];
    if (reaches.includes('line')) return [];
    // A branch that was never taken says more than a function that nobody calls.
    const rank = 2 * Number(file.includes('node_modules')) + Number(!reaches.includes('function'));
    return [{ site: siteOf({ file, line: originalLine + 1 }), rank }];
  });
  return [...new Set(missed.toSorted((a, b) => a.rank - b.rank).map(({ site }) => site))];
}

/** Whether the code at `offset` ran, or only the function around it. Ranges nest, and the innermost decides. */
function reachOf(
  script: Profiler.ScriptCoverage | undefined,
  offset: number,
): 'line' | 'function' | undefined {
  let least = Infinity;
  let reach: 'line' | 'function' | undefined;
  for (const { ranges } of script?.functions ?? []) {
    for (const { startOffset: start, endOffset: end, count } of ranges) {
      if (offset < start || offset >= end || end - start > least) continue;
      least = end - start;
      reach = count > 0 ? 'line' : ranges[0]?.count ? 'function' : undefined;
    }
  }
  return reach;
}

const lineStarts = new Map<string, number[]>();

function offsetIn(file: string, line: number, column: number): number {
  let starts = lineStarts.get(file);
  if (!starts) {
    const ends = readFileSync(file, 'utf8').matchAll(/\r\n|[\n\r\u2028\u2029]/g);
    lineStarts.set(file, (starts = [0, ...Array.from(ends, (end) => end.index + end[0].length)]));
  }
  return (starts[line] ?? 0) + column;
}
