/** One cause of failure: its timeline, what became of the files, and how to see it again. */
import type { ViolationResult } from '../../sim/results/results.js';
import type { Fate, Line, Story } from '../../sim/explain/story/story.js';
import {
  describeDisks,
  stretchesOf,
  describeFaults,
  describeTest,
  fixParts,
} from '../../sim/explain/story/text.js';
import { type Markup, markup } from '../markup.js';
import { reportOf } from '../words.js';
import { table } from './table.js';

export function failure(violation: ViolationResult, also: readonly string[]): Markup {
  const { story, replay } = reportOf(violation);
  const fields: [string, Markup | string | false | undefined][] = [
    ['Expected', story.expected],
    ['Found', story.found],
    ['Disks', story.faults.length > 0 && describeDisks(story)],
    ['Fix', story.fix && markup`${fixParts(story).map((part) => markup`<div>${part}</div>`)}`],
    ['Tested', describeTest(story)],
    ['Called from', story.caller],
    ['Also breaks', also.join(', ')],
    ['Replay', markup`<code class="command">${replay}</code>`],
  ];
  return markup`<article>
<h3>✗ ${story.invariant} ${describeFaults(story)}</h3>
<p class="faint">${violation.subject}: ${story.statement}</p>
${stretchesOf(story.timeline).map(stretch)}
${story.files.length > 0 && files(story)}
<dl>${fields.map(([name, value]) => value && markup`<dt>${name}</dt><dd>${value}</dd>`)}</dl>
</article>`;
}

function files({ files: all, faults }: Story): Markup {
  // A kill or an error takes back nothing that was written, so there is no before to tell apart.
  if (all.every(({ fate }) => fate === 'kept')) {
    const rows = all.map(({ path, after }) => [markup`<code>${path}</code>`, content(after)]);
    return table('Files', ['File', 'As the fault left it'], rows);
  }
  const rows = all.map(({ path, before, after, fate }) => [
    markup`<code>${path}</code>`,
    badge(fate, fate === 'torn' && faults.includes('corruption') ? 'damaged' : fate),
    content(before),
    content(after),
  ]);
  return table('Files', ['File', 'Fate', 'Before the fault', 'After it'], rows);
}

function content(text: string | undefined): Markup {
  return text === undefined
    ? markup`<span class="faint">not there</span>`
    : markup`<code>${text}</code>`;
}

function stretch({ lines, processes }: ReturnType<typeof stretchesOf>[number]): Markup {
  if (processes.length === 0) {
    const items = lines.map((line) => markup`<li class="${line.kind}">${words(line)}</li>`);
    return markup`<ol class="timeline">${items}</ol>`;
  }
  const cell = (line: Line, process: number): Markup =>
    line.process === process
      ? markup`<td class="${line.kind}">${words(line)}</td>`
      : markup`<td></td>`;
  return markup`<table class="side-by-side" aria-label="The processes, side by side">
<thead><tr>${processes.map((process) => markup`<th scope="col">Process ${process}</th>`)}</tr></thead>
<tbody>${lines.map((line) => markup`<tr>${processes.map((process) => cell(line, process))}</tr>`)}</tbody>
</table>`;
}

function words({ kind, text, site, note, fate }: Line): Markup {
  return markup`${text} ${fate && badge(fate)} ${site && markup`<small>${site}</small>`} ${note && markup`<b>${kind === 'call' ? '←' : '…'} ${note}</b>`}`;
}

function badge(fate: Fate, word: string = fate): Markup {
  return markup`<span class="fate ${fate}">${word}</span>`;
}
