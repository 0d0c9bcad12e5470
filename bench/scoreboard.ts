// Puts Debian's databases through `powercut trace`, and rewrites the table in docs/scoreboard.md.
// Usage: npm run scoreboard -- [verdicts | speed] [the start of a system's name...]
// Each result is kept under powercut-out/scoreboard/, so one part can be made again without the rest.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inRoot } from '../scenarios/planted/checkout.js';
import { runCampaign } from '../sim/campaign/campaign.js';
import type { Progress } from '../sim/campaign/runs.js';
import { shellSubject } from '../sim/native/shell-subject.js';
import type { Column, Results } from '../sim/results/results.js';
import { rewriteGenerated, table } from './generated.js';
import { commandsOf, type System, SYSTEMS, traceOf } from './systems.js';

const CRASHES = ['kill', 'power-loss'] as const;
const ERRORS = ['disk-full', 'io-error'] as const;
const COLUMNS = [...CRASHES, ...ERRORS, 'combined'] as const;
const VERDICT_TIME = '90s';
const SPEED_MS = 5000;

function directoryOf({ name }: System): string {
  const dir = inRoot(`powercut-out/scoreboard/${name.toLowerCase().replaceAll(/\W+/g, '-')}`);
  mkdirSync(dir, { recursive: true });
  return dir;
}

function judge(system: System): void {
  const thorough = ['--faults', [...CRASHES, ...ERRORS].join(), '--time', VERDICT_TIME];
  const flags = [...(system.isLong ? [] : thorough), '--out', directoryOf(system)];
  const { verdict, problem } = traceOf(commandsOf(system), flags);
  console.error(`${system.name}: ${problem?.reason ?? verdict}`);
}

/** From the first state on, so that neither the setup nor the recording counts. */
async function time(system: System): Promise<void> {
  const enough = new AbortController();
  let [startMs, rate] = [0, 0];
  const onProgress = ({ activity, crashStates }: Progress): void => {
    if (activity !== 'exploring' || enough.signal.aborted) return;
    startMs ||= performance.now();
    const elapsedMs = performance.now() - startMs;
    rate = (crashStates * 1000) / elapsedMs;
    if (elapsedMs > SPEED_MS) enough.abort();
  };
  await runCampaign(shellSubject(commandsOf(system)), {
    seed: 1,
    disk: 'posix',
    faults: CRASHES,
    runs: 1,
    fillsTime: true,
    deadlines: { exploreMs: Infinity, foundMs: Infinity, shrinkMs: 0 },
    signal: enough.signal,
    onProgress,
  });
  writeFileSync(join(directoryOf(system), 'speed.json'), JSON.stringify(rate));
  console.error(`${system.name}: ${rate.toFixed(1)} states a second`);
}

function saved<T>(system: System, name: string): T | undefined {
  const file = join(directoryOf(system), name);
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : undefined;
}

function cell({ invariants }: Results, column: Column): string {
  const { checks = 0, violations = 0 } = invariants[0]?.byFault[column] ?? {};
  if (checks === 0) return 'not tried';
  return violations > 0 ? `✗ ${violations} of ${checks}` : `**holds** in ${checks}`;
}

function rowOf(system: System): string[] | undefined {
  const [results, rate] = [
    saved<Results>(system, 'results.json'),
    saved<number>(system, 'speed.json'),
  ];
  if (!results || results.problem || rate === undefined) return undefined;
  const version = execFileSync('dpkg-query', ['-Wf', '${Version}', system.package]);
  return [
    system.name,
    /^(?:\d+:)?([\d.]*\d)/.exec(String(version))?.[1] ?? '',
    ...COLUMNS.map((column) => cell(results, column)),
    String(new Set(results.violations.map(({ story }) => story.cause)).size),
    rate.toLocaleString('en-US', { maximumSignificantDigits: 2 }),
  ];
}

const STEPS = { verdicts: judge, speed: time };
const words = process.argv.slice(2);
const names = words.filter((word) => !(word in STEPS));
const unknown = names.find((word) => !SYSTEMS.some(({ name }) => name.startsWith(word)));
if (unknown)
  throw new Error(
    `No system begins with ${unknown}: ${SYSTEMS.map(({ name }) => name).join('; ')}.`,
  );

for (const [word, step] of Object.entries(STEPS)) {
  if (names.length < words.length && !words.includes(word)) continue;
  for (const system of SYSTEMS)
    if (names.length === 0 || names.some((name) => system.name.startsWith(name)))
      await step(system);
}

const rows = SYSTEMS.map(rowOf).filter((row) => row !== undefined);
const text = table(['System', 'Version', ...COLUMNS, 'Causes told', 'States a second'], rows);
if (rows.length === SYSTEMS.length) await rewriteGenerated('docs/scoreboard.md', text);
else console.log(text);
process.exit();
