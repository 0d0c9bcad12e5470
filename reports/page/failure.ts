/** One cause of failure: its timeline, what became of the files, and how to see it again. */
import type { Violation } from '../../sim/results.js';
import type { Fate, Line } from '../../sim/story/story.js';
import { describeDisks, describeFaults } from '../../sim/story/text.js';
import { type Markup, markup } from '../markup.js';
import { reportOf } from '../words.js';
import { table } from './table.js';

export function failure(violation: Violation, also: readonly string[]): Markup {
  const { story, replay } = reportOf(violation);
  const content = (text: string | undefined): Markup =>
    text === undefined
      ? markup`<span class="faint">not there</span>`
      : markup`<code>${text}</code>`;
  const files = story.files.map(({ path, before, after, fate }) => [
    markup`<code>${path}</code>`,
    badge(fate),
    content(before),
    content(after),
  ]);
  const fields: [string, Markup | string | false | undefined][] = [
    ['Expected', story.expected],
    ['Found', story.found],
    ['Disks', story.faults.length > 0 && describeDisks(story)],
    ['Likely fix', story.fix],
    ['Called from', story.caller],
    ['Also breaks', also.join(', ')],
    ['Replay', markup`<code class="command">${replay}</code>`],
  ];
  return markup`<article>
<h3>✗ ${story.invariant} ${describeFaults(story)}</h3>
<p class="faint">${violation.subject}: ${story.statement}</p>
<ol class="timeline">${story.timeline.map(line)}</ol>
${files.length > 0 && table('Files', ['File', 'Fate', 'Before the fault', 'After it'], files)}
<dl>${fields.map(([name, value]) => value && markup`<dt>${name}</dt><dd>${value}</dd>`)}</dl>
</article>`;
}

function line({ kind, text, site, note, fate }: Line): Markup {
  return markup`<li class="${kind}">${text} ${fate && badge(fate)} ${site && markup`<small>${site}</small>`} ${note && markup`<b>${kind === 'call' ? '←' : '…'} ${note}</b>`}</li>`;
}

function badge(fate: Fate): Markup {
  return markup`<span class="fate ${fate}">${fate}</span>`;
}
