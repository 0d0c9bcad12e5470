/** `index.html`: one file with no script, which loads nothing. */
import type { Results } from '../../sim/results/results.js';
import { byCause } from '../../sim/explain/story/text.js';
import { lines, Markup, markup } from '../markup.js';
import { columnsOf, coverageText, cureText, extent, headline, syncText } from '../words.js';
import { curve } from './curve.js';
import { failure } from './failure.js';
import { heatMap, LEGEND } from './heat-map.js';
import { STYLE } from './style.js';
import { table } from './table.js';

const MARKS = { held: '✓', violated: '✗', inconclusive: '?' };

export function htmlReport(results: Results): string {
  const { verdict, problem } = results;
  const sections = sectionsOf(results).filter(
    (section) => section !== false && section !== undefined,
  );
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>powercut ${headline(results)}</title>
<style>${new Markup(STYLE)}</style>
</head>
<body>
<header class="${verdict}">
<p class="faint">powercut</p>
<h1>${MARKS[verdict]} ${headline(results)}</h1>
${extent(results).map((sentence) => markup`<p>${sentence}</p>`)}
${problem && markup`<pre>${lines(`${problem.reason}\n${problem.cure}`)}</pre>`}
</header>
<nav aria-label="Sections">${sections.map(([title], i) => markup`<a href="#section-${i}">${title}</a>`)}</nav>
<main>
${sections.map(([title, body], i) => markup`<section id="section-${i}"><h2>${title}</h2>${body}</section>\n`)}
</main>
</body>
</html>
`.source;
}

function sectionsOf(results: Results): ([title: string, body: Markup] | false | undefined)[] {
  const { violations, invariants, subjects, probes, coverage, syncs } = results;
  const columns = columnsOf(results);
  const each = subjects.map(
    ({ name, invariants: own }) =>
      markup`<details><summary>Only ${name}</summary>${heatMap(name, own, columns)}</details>`,
  );
  const explored = subjects.map(({ name, runs, crashStates, crashPoints, repeats }) => [
    name,
    runs,
    crashStates,
    crashPoints.enumerated,
    crashPoints.sampled,
    repeats,
  ]);
  const reached = probes
    .toSorted((a, b) => Math.sign(a.reached) - Math.sign(b.reached))
    .map(({ id, description, reached: times }) => [
      id,
      times || markup`<b>○&nbsp;never</b>`,
      description,
    ]);
  return [
    violations.length > 0 && [
      'Failures',
      markup`${byCause(violations).map(({ first, also }) => failure(first, also))}`,
    ],
    subjects.some(({ cure }) => cure) && [
      'Cures',
      markup`${subjects.map((subject) => subject.cure && markup`<p>${cureText(subject)}</p><ul>${subject.cure.changes.map(({ text }) => markup`<li>${text}</li>`)}</ul>`)}`,
    ],
    subjects.length > 0 && [
      'Invariants',
      markup`<p>Each cell counts checks. A check mattered if it met a situation in which it could fail.</p>${LEGEND}${heatMap('Invariants by faults', invariants, columns)}${subjects.length > 1 && each}`,
    ],
    subjects.length > 0 && [
      'States explored',
      markup`${table('States', ['Subject', 'Runs', 'Crash states', 'Points enumerated', 'Points sampled', 'Processes repeated'], explored)}
<p>New states over runs. Where a curve flattens, more runs bring little.</p><div class="curves">${subjects.map(curve)}</div>`,
    ],
    probes.length > 0 && ['Probes', table('Probes', ['Probe', 'Processes', 'Situation'], reached)],
    coverage && [
      'Lines',
      table(
        'Lines',
        ['File', 'Lines run', 'Never run'],
        coverage.map((one) => [one.file, ...coverageText(one)]),
      ),
    ],
    syncs && [
      'Syncs',
      table(
        'Syncs',
        ['fsync', 'Violation'],
        syncs.map((one) => [one.place, syncText(one)]),
      ),
    ],
  ];
}
