/** One line on a terminal that says how far a campaign has got. */
import { count, printable } from '../base/describe.js';
import type { Progress } from './runs.js';

const REDRAW_MS = 100;
const CLEAR_LINE = '\r\u001B[K';

interface ProgressLine {
  readonly show: ((progress: Progress) => void) | undefined;
  clear(): void;
}

/** Campaigns may run at once, and a terminal has one last line. The first to draw keeps it until it clears. */
let onScreen: ProgressLine | undefined;

/** Nothing is drawn in the first `quietMs`, or if standard error is no terminal. */
export function progressLine(name: string, quietMs = 0): ProgressLine {
  const { stderr } = process;
  if (!stderr.isTTY || process.env['TERM'] === 'dumb') return { show: undefined, clear() {} };
  const startMs = performance.now();
  let dueMs = startMs + quietMs;
  const line: ProgressLine = {
    show({ activity, runs, crashStates, violations }) {
      const nowMs = performance.now();
      if (nowMs < dueMs || (onScreen ??= line) !== line) return;
      dueMs = nowMs + REDRAW_MS;
      const counts = [
        count(runs, 'run'),
        count(crashStates, 'crash state'),
        count(violations, 'violation'),
      ];
      const text = `${activity} ${printable(name)}: ${counts.join(', ')}, ${Math.floor((nowMs - startMs) / 1000)} s`;
      stderr.write(CLEAR_LINE + text.slice(0, (stderr.columns || 80) - 1));
    },
    clear() {
      if (onScreen !== line) return;
      onScreen = undefined;
      stderr.write(CLEAR_LINE);
    },
  };
  return line;
}
