/** `results.json`, which `--json` prints too. */
import type { Results } from '../sim/results/results.js';

/** Indented, but with each pair of numbers on one line: there are hundreds. */
export function jsonReport(results: Results): string {
  return `${JSON.stringify(results, null, 2).replaceAll(/\[\n +(\d+),\n +(\d+)\n +\]/g, '[$1, $2]')}\n`;
}
