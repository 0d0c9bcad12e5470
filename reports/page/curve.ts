import { count } from '../../sim/base/describe.js';
import { curveOf } from '../../sim/results/novelty.js';
import type { SubjectResult } from '../../sim/results/results.js';
import { type Markup, markup } from '../markup.js';

const [LEFT, RIGHT, TOP, BOTTOM] = [44, 232, 10, 100];

/** Different disks over runs. Where it flattens, more runs bring little that is new. */
export function curve({ name, novelty, runs }: SubjectResult): Markup {
  const { points, isEstimate } = curveOf(novelty, runs);
  const [lastRun, disks] = points.at(-1)!;
  const place = ([run, seen]: readonly [number, number]): string =>
    `${(LEFT + ((RIGHT - LEFT) * run) / (lastRun || 1)).toFixed(1)},${(BOTTOM - ((BOTTOM - TOP) * seen) / (disks || 1)).toFixed(1)}`;
  const caption = `${isEstimate ? 'about ' : ''}${count(disks, 'different disk')} in ${count(runs, 'run')}`;
  return markup`<figure><figcaption><b>${name}</b> <small>${caption}</small></figcaption>
<svg viewBox="0 0 240 118" role="img" aria-label="${name}: ${caption}">
<path class="axis" d="M${LEFT} ${TOP}V${BOTTOM}H${RIGHT}"/><polyline class="curve" points="${points.map(place).join(' ')}"/>
<text x="${LEFT - 4}" y="${TOP + 4}" text-anchor="end">${disks}</text><text x="${LEFT - 4}" y="${BOTTOM + 4}" text-anchor="end">0</text>
<text x="${RIGHT}" y="${BOTTOM + 14}" text-anchor="end">run ${lastRun}</text>
</svg></figure>`;
}
