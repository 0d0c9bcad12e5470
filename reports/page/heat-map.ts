/** Invariants by faults. Each cell has a mark of its own kind, and its shade grows with its checks. */
import type { Column, InvariantResult } from '../../sim/results/results.js';
import { type Markup, markup } from '../markup.js';
import { type CellStatus, cellStatus, columnTitle } from '../words.js';
import { scrolling } from './table.js';

const MARKS: Record<CellStatus, [mark: string, meaning: string]> = {
  held: ['✓', 'held'],
  violated: ['✗', 'violated'],
  waived: ['~', 'waived'],
  'not-reached': ['○', 'never reached'],
  'not-applicable': ['n/a', 'not applicable'],
};

export const LEGEND = markup`<div class="legend">${Object.entries(MARKS).map(
  ([status, [mark, meaning]]) => markup`<span class="cell-${status}">${mark} ${meaning}</span>`,
)}</div>`;

export function heatMap(
  label: string,
  invariants: readonly InvariantResult[],
  columns: readonly Column[],
): Markup {
  const head = columns.map((column) => markup`<th scope="col">${columnTitle(column)}</th>`);
  const rows = invariants.map((one) => {
    const about = [
      one.statement,
      one.situation && `A check matters when ${one.situation}.`,
      one.reason && `Not applicable: ${one.reason}.`,
    ];
    return markup`<tr><th scope="row"><details><summary>${one.id}</summary><p>${about.filter(Boolean).join(' ')}</p></details></th>${columns.map((column) => cell(one, column))}<td>${one.mattered} of ${one.checks}</td></tr>`;
  });
  return scrolling(
    label,
    markup`<table class="map"><thead><tr><th scope="col">Invariant</th>${head}<th scope="col">Mattered</th></tr></thead><tbody>${rows}</tbody></table>`,
  );
}

function cell(invariant: InvariantResult, column: Column): Markup {
  const counts = invariant.byFault[column];
  const status = cellStatus(invariant, column);
  const [mark, meaning] = MARKS[status];
  const failed = counts && (counts.violations || counts.waived);
  const heat = Math.min(0.45, 0.08 + Math.log10(1 + (counts?.checks ?? 0)) / 11).toFixed(2);
  const title = counts
    ? `${meaning}: ${counts.mattered} of ${counts.checks} checks mattered`
    : meaning;
  return markup`<td class="cell-${status}" style="--heat:${heat}" title="${title}"><span aria-hidden="true">${mark}</span><span class="unseen">${meaning}</span> ${failed ? `${failed}/` : ''}${counts?.checks}</td>`;
}
