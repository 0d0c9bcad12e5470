import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { curveOf, mergeNovelty } from '../sim/results/novelty.js';
import { Random } from '../sim/base/random.js';
import { junitReport } from './junit.js';
import { markdownReport } from './markdown.js';
import { htmlReport } from './page/index.js';
import { terminalReport } from './terminal.js';
import { hostileResults } from './testing/results.js';
import { reportOf } from './words.js';

const results = await hostileResults();

test.each([terminalReport, junitReport, markdownReport, htmlReport])(
  '%o spells out control characters',
  (render) => {
    expect(render(results)).not.toMatch(/(?!\n)[\p{Cc}\p{Bidi_Control}\uFFFF]/u);
    expect(render(results)).toContain('u001b');
  },
);

test.each([junitReport, htmlReport])('%o lets no markup through', (render) => {
  expect(render(results)).not.toMatch(/<img|<b>a|]]>/);
});

test('Markdown has markup only inside fences that it cannot close', () => {
  const outside = markdownReport(results).replaceAll(/^````text\n[^]*?\n````$/gm, '');
  expect(outside).not.toMatch(/<img|```|\[a]/);
  expect(new Set(outside.match(/^\|.*/gm).map((row) => row.split('|').length)).size).toBe(1);
});

test('JUnit fails what was violated, and skips what was not tested', () => {
  const xml = junitReport(results);
  expect(xml).toMatch(/name="recovery"[^>]*><failure[^]*?KILLED/);
  expect(xml).toMatch(/name="linearizability"[^>]*><skipped message="not reached"/);
  expect(xml).toMatch(/name="durability"[^>]*><skipped message="waived"/);
  expect(xml).toContain('errors="1"');
});

test.skipIf(process.platform === 'win32')(
  'a replay command passes its file name through a shell unchanged',
  () => {
    const file = `a b'$(echo c)"; d`;
    const { replay } = reportOf({ ...results.violations[0], file });
    expect(
      String(execFileSync('sh', ['-c', replay.replace('npx powercut replay', 'printf %s')])),
    ).toBe(file);
  },
);

test('the curve of new states is exact for a few, and close for many', () => {
  expect(
    curveOf(
      mergeNovelty(
        [
          [5, 1],
          [7, 1],
        ],
        [[5, 0]],
      ),
      2,
    ),
  ).toEqual({
    isEstimate: false,
    points: [
      [0, 0],
      [1, 1],
      [2, 2],
    ],
  });
  const random = new Random(1, 'hashes');
  const { points } = curveOf(
    mergeNovelty(Array.from({ length: 20_000 }, (_, i) => [random.below(2 ** 32), i % 2])),
    2,
  );
  expect(points.map(([, disks]) => Math.round(disks / 5000))).toEqual([0, 2, 4]);
});
