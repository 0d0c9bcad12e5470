/** One line on a terminal that says how far a campaign has got. */
import type { Progress } from '../sim/campaign/runs.js';
import { count, printable } from '../sim/base/describe.js';

const REDRAW_MS = 100;
const CLEAR_LINE = '\r\u001B[K';

interface ProgressLine {
  readonly show: ((progress: Progress) => void) | undefined;
  clear(): void;
}

export function progressLine(name: string): ProgressLine {
  const { stderr } = process;
  if (!stderr.isTTY || process.env['TERM'] === 'dumb') return { show: undefined, clear() {} };
  const startMs = performance.now();
  let drawnMs = -Infinity;
  return {
    show({ activity, runs, crashStates, violations }) {
      const nowMs = performance.now();
      if (nowMs - drawnMs < REDRAW_MS) return;
      drawnMs = nowMs;
      const counts = [
        count(runs, 'run'),
        count(crashStates, 'crash state'),
        count(violations, 'violation'),
      ];
      const line = `${activity} ${printable(name)}: ${counts.join(', ')}, ${Math.floor((nowMs - startMs) / 1000)} s`;
      stderr.write(CLEAR_LINE + line.slice(0, (stderr.columns || 80) - 1));
    },
    clear: () => void stderr.write(CLEAR_LINE),
  };
}
