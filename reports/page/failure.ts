/** One cause of failure: its timeline, what became of the files, and how to see it again. */
import type { ViolationResult } from '../../sim/results/results.js';
import type { Fate, Line, Story } from '../../sim/explain/story/story.js';
import {
  describeDisks,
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
<ol class="timeline">${story.timeline.map(line)}</ol>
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

function line({ kind, text, site, note, fate }: Line): Markup {
  return markup`<li class="${kind}">${text} ${fate && badge(fate)} ${site && markup`<small>${site}</small>`} ${note && markup`<b>${kind === 'call' ? '←' : '…'} ${note}</b>`}</li>`;
}

function badge(fate: Fate, word: string = fate): Markup {
  return markup`<span class="fate ${fate}">${word}</span>`;
}
