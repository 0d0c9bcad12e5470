/** A story as plain text, for a terminal or the message of an error. */
import { count, printable } from '../../base/describe.js';
import { groupBy } from '../../base/group-by.js';
import type { Line, Remedy, Story } from './story.js';

const WIDTH = 100;
const CALL_WIDTH = 48;
const LABEL_WIDTH = 10;
/** The columns of several processes share at most so much of a line. A row has text in one column, so a longer text runs on. */
const COLUMNS_WIDTH = 72;

const IN_VAIN: Readonly<Record<Remedy, string>> = {
  sync: 'an added fsync of any file or directory',
  'finish-write': 'finishing the short write',
  'pass-error': 'passing the error on',
  omit: 'leaving the unlink out',
  queue: 'keeping two operations apart',
};

const EACH_FIX = 'Each fix above ends only the failure of its own story. Make them all.';

export interface Report {
  readonly story: Story;
  /** How to see the failure again. */
  readonly replay: string;
}

/** Failures with one cause are told once, by the first of them. */
export function byCause<T extends { readonly story: Story }>(
  reports: readonly T[],
): { first: T; also: string[] }[] {
  return groupBy(reports, ({ story }) => story.cause).map((same) => {
    const broken = new Set(same.map(({ story }) => `${story.invariant} ${describeFaults(story)}`));
    return { first: same[0]!, also: [...broken].slice(1) };
  });
}

export function storiesText(reports: readonly Report[]): string {
  const causes = byCause(reports);
  const stories = causes.map(({ first, also }) => storyText(first, also));
  const cured = causes.filter(({ first }) => first.story.cure?.outcome === 'holds');
  return [...stories, ...(cured.length > 1 ? [EACH_FIX] : [])].join('\n\n');
}

function storyText({ story, replay }: Report, also: readonly string[]): string {
  const { invariant, statement, faults, caller } = story;
  return [
    `${invariant} is violated ${describeFaults(story)}`,
    ...wrap(`The rule: ${statement}`, WIDTH),
    '',
    storyBody(story),
    ...(faults.length > 0 ? field('disks', describeDisks(story)) : []),
    ...field('fix', ...fixParts(story)),
    ...field('tested', ...[describeTest(story) ?? []].flat()),
    ...(caller ? field('via', caller) : []),
    ...(also.length > 0 ? field('also', `The same cause breaks ${also.join(', ')}.`) : []),
    `  ${'replay'.padEnd(LABEL_WIDTH)}${printable(replay)}`,
  ].join('\n');
}

/** The timeline of a story, then what was expected and what was found. */
export function storyBody({ timeline, expected, found }: Story): string {
  const calls = timeline.filter(({ kind }) => kind === 'call');
  const width = Math.min(
    CALL_WIDTH,
    Math.max(0, ...calls.map(({ text }) => printable(text).length)),
  );
  return [
    ...stretchesOf(timeline).flatMap(({ lines, processes }) =>
      processes.length > 0
        ? inColumns(lines, processes)
        : lines.map((line) => lineText(line, width)),
    ),
    '',
    ...field('expected', expected),
    ...field('found', found),
  ].join('\n');
}

/** A timeline in stretches. Each is the work of the `processes` side by side or, with none, of one alone. */
export function stretchesOf(timeline: readonly Line[]): { lines: Line[]; processes: number[] }[] {
  const stretches: Line[][] = [];
  for (const [i, line] of timeline.entries()) {
    if (i === 0 || !line.process !== !timeline[i - 1]?.process) stretches.push([]);
    stretches.at(-1)?.push(line);
  }
  return stretches.map((lines) => ({
    lines,
    processes: [...new Set(lines.flatMap(({ process }) => process ?? []))].toSorted(
      (a, b) => a - b,
    ),
  }));
}

/** What each process does is in its own column, and the source lines and notes of calls follow the last column. */
function inColumns(lines: readonly Line[], processes: readonly number[]): string[] {
  const cellOf = (line: Line): string =>
    `│ ${line.kind === 'call' ? `  ${printable(line.text)}` : lineText(line, 0).trimStart()} `;
  const heads = processes.map((process) => `process ${process}  `);
  const most = Math.floor(COLUMNS_WIDTH / Math.max(2, processes.length));
  const widths = processes.map((process, column) => {
    const cells = lines.filter((line) => line.process === process).map(cellOf);
    return Math.min(most, Math.max(...[heads[column] ?? '', ...cells].map(({ length }) => length)));
  });
  const row = (cells: string[], remarks = ''): string =>
    `    ${cells.map((cell, i) => cell.padEnd(widths[i] ?? 0)).join('')} ${remarks}`.trimEnd();
  return [
    row(heads),
    ...lines.map((line) => {
      const own = processes.indexOf(line.process ?? 0);
      const cells = processes.map((_, column) => (column === own ? cellOf(line) : '│'));
      const runsOn = cellOf(line).length > most;
      const remarks = line.kind === 'call' ? remarksOn(line) : '';
      return row(runsOn ? cells.slice(0, own + 1) : cells, remarks);
    }),
  ];
}

function remarksOn({ site = '', note }: Line): string {
  return printable(site) + (note ? `  ← ${printable(note)}` : '');
}

function lineText(line: Line, width: number): string {
  const { kind, text, note } = line;
  if (kind === 'fault') return `  ✗ ${printable(text)}`;
  if (kind !== 'call') return `    ${printable(text)}${note ? ` … ${printable(note)}` : ''}`;
  return `        ${printable(text).padEnd(width)}  ${remarksOn(line)}`.trimEnd();
}

export function describeFaults({ faults }: Story): string {
  return faults.length > 0 ? `under ${faults.join(' + ')}` : 'with no fault at all';
}

export function describeDisks(story: Story): string {
  const { disks, differsOnExt4, untriedOnExt4, needsRareError } = story;
  if (needsRareError) return 'This takes the error above, so it happens where that error occurs.';
  if (story.faults.join() === 'overlap') return 'This race can happen on any disk.';
  if (differsOnExt4) {
    return "On default ext4 the same operations fail too, through other damage. To see how, use --disk ext4, or disk: 'ext4' in a test.";
  }
  if (untriedOnExt4)
    return 'Default ext4 rules out this very damage. Other damage was not tried there: time ran out.';
  return disks.includes('ext4')
    ? 'This can happen on ext4 with its default options.'
    : 'This case was not seen to fail on default ext4, only on weaker filesystems (posix).';
}

/** The advice of a story: each change of a tested cure by itself, then whatever else there is. */
export function fixParts({ fix = '', cure }: Story): string[] {
  const changes = (cure?.changes ?? []).map(({ text }) => text);
  const all = changes.join(' ');
  const parts = fix.startsWith(all) ? [...changes, fix.slice(all.length).trim()] : [fix];
  return parts.filter(Boolean);
}

/** What the search for a cure showed. */
export function describeTest(story: Story): string | undefined {
  const { cure, invariant } = story;
  if (!cure) return undefined;
  const { outcome, changes, crashStates = 0, withOthers, ruledOut = [] } = cure;
  const own = changes.length === 1 ? 'this change' : `these ${changes.length} changes`;
  const made = withOthers ? `${own} and the fixes above` : own;
  if (outcome === 'holds') {
    const crashes = story.faults.some((fault) => fault === 'kill' || fault === 'power-loss');
    const judged = crashes && crashStates > 0 ? ` of ${count(crashStates, 'crash state')}` : '';
    return `With ${made}, ${invariant} held for these operations ${describeFaults(story)}, in a fresh exploration${judged}.`;
  }
  if (outcome === 'partial')
    return `With ${made}, this failure is gone, but these operations then fail in another way.`;
  if (outcome === 'not-tried')
    return 'No cure was tried to the end: time ran out. A replay of a failure file has no time limit.';
  const remedies = ruledOut.map((remedy) => IN_VAIN[remedy]);
  return remedies.length > 0
    ? `${story.fix ? 'Taken alone, simpler changes do not help: it' : 'It'} is not cured by ${remedies.join(', nor by ')}.`
    : undefined;
}

function field(label: string, ...paragraphs: string[]): string[] {
  return paragraphs
    .flatMap((text) => wrap(text, WIDTH - LABEL_WIDTH - 2))
    .map((line, i) => `  ${(i === 0 ? label : '').padEnd(LABEL_WIDTH)}${line}`);
}

function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of printable(text).split(' ')) {
    const last = lines.at(-1);
    if (last === undefined || last.length + word.length >= width) lines.push(word);
    else lines[lines.length - 1] = `${last} ${word}`;
  }
  return lines;
}
