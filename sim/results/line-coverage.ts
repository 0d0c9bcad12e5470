/** Which lines of the subject ran under simulation. V8 counts them, and c8 makes sense of the counts. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bundles } from '../process/reloadable.js';
import { pathOf, type TakeCounts } from './block-counts.js';
import type { FileCoverage } from './results.js';

/** `isSubject` picks the files that count, and `out` is where `lcov.info` goes. */
export async function lineCoverage(
  take: TakeCounts,
  isSubject: (file: string) => boolean,
  out: string,
): Promise<FileCoverage[]> {
  const scripts = (await take()).filter(
    (one) => bundles.has(pathOf(one)) || isSubject(pathOf(one)),
  );
  const maps = Object.fromEntries(
    [...bundles].map(([file, { sourceMap, code }]) => [
      pathToFileURL(file).href,
      { data: sourceMap, lineLengths: code.split('\n').map(({ length }) => length) },
    ]),
  );
  const tempDirectory = mkdtempSync(join(tmpdir(), 'powercut-coverage-'));
  try {
    writeFileSync(
      join(tempDirectory, 'coverage.json'),
      JSON.stringify({ result: scripts, 'source-map-cache': maps }),
    );
    const { Report } = await import('c8');
    const options = {
      reporter: ['lcovonly'],
      reportsDirectory: tempDirectory,
      tempDirectory,
      exclude: [],
      allowExternal: true,
      excludeNodeModules: false,
    };
    await new Report(options).run();
    const records = readFileSync(join(tempDirectory, 'lcov.info'), 'utf8').split(
      /(?<=^end_of_record\n)/m,
    );
    const own = records.filter((record) => isSubject(join(process.cwd(), fileIn(record))));
    writeFileSync(join(out, 'lcov.info'), own.join(''));
    return own.map(summaryOf).toSorted((a, b) => (a.file < b.file ? -1 : 1));
  } finally {
    rmSync(tempDirectory, { recursive: true });
  }
}

function fileIn(record: string): string {
  return relative('.', /^SF:(.*)$/m.exec(record)?.[1] ?? '');
}

function summaryOf(record: string): FileCoverage {
  const lines = [...record.matchAll(/^DA:(\d+),(\d+)/gm)].map(
    ([, line, count]) => [Number(line), Number(count)] as const,
  );
  const missed: [number, number][] = [];
  for (const [line] of lines.filter(([, count]) => count === 0)) {
    if (missed.at(-1)?.[1] === line - 1) missed.at(-1)![1] = line;
    else missed.push([line, line]);
  }
  const untaken = new Set(
    [...record.matchAll(/^BRDA:(\d+),.*,0$/gm)].map(([, line]) => Number(line)),
  );
  const partly = lines
    .filter(([line, count]) => count > 0 && untaken.has(line))
    .map(([line]) => line);
  return { file: fileIn(record), lines: lines.length, missed, partly };
}
