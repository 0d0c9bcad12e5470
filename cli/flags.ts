/** From the words of the command line to the options of a campaign. */
import { ALL_FAULTS } from '../fs-fault/faults.js';
import type { CampaignOptions } from '../sim/campaign.js';
import { InconclusiveError } from '../sim/inconclusive.js';
import { checkDisk, checkFaults, checkInteger, checkSeed, randomSeed } from '../sim/options.js';

export interface Flags {
  readonly seed?: string;
  readonly runs?: string;
  readonly time?: string;
  readonly faults?: string;
  readonly disk?: string;
  readonly out: string;
  readonly json?: boolean;
  readonly export?: string;
}

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

/** With neither `--runs` nor `--time`, a command ends within 30 seconds, however slow its subject. */
const DEFAULT_RUNS = 48;
const DEFAULT_DEADLINES = { exploreMs: 22_000, foundMs: 14_000, shrinkMs: 24_000 };
/** What shrinking gets on top of `--time`. */
const SHRINK_MS = 30_000;

/** The options for each of `subjects` campaigns, which share the time between them. */
export function campaignOptions(flags: Flags, subjects: number): CampaignOptions {
  const settings = {
    seed: flags.seed === undefined ? randomSeed() : checkSeed(toNumber(flags.seed)),
    disk: checkDisk(flags.disk ?? 'posix'),
    faults: checkFaults(flags.faults?.split(',').map((name) => name.trim()) ?? ALL_FAULTS),
  };
  const runs =
    flags.runs === undefined ? undefined : checkInteger('--runs', toNumber(flags.runs), 1);
  if (flags.time !== undefined) {
    const exploreMs = toMs(flags.time) / subjects;
    const deadlines = { exploreMs, foundMs: exploreMs, shrinkMs: exploreMs + SHRINK_MS };
    return { ...settings, runs: runs ?? Infinity, deadlines };
  }
  if (runs !== undefined) return { ...settings, runs };
  const { exploreMs, foundMs, shrinkMs } = DEFAULT_DEADLINES;
  const deadlines = { exploreMs: exploreMs / subjects, foundMs: foundMs / subjects, shrinkMs };
  return { ...settings, runs: Math.ceil(DEFAULT_RUNS / subjects), deadlines };
}

function toNumber(word: string): number | string {
  return /^\d+$/.test(word) ? Number(word) : word;
}

function toMs(duration: string): number {
  const [, amount, unit = 's'] = /^(\d+(?:\.\d+)?)(ms|s|m|h)?$/.exec(duration) ?? [];
  if (Number(amount) > 0) return Number(amount) * UNIT_MS[unit]!;
  throw new InconclusiveError(
    `--time cannot be '${duration}'.`,
    'Give a duration above zero, such as 500ms, 60s, 10m or 2h.',
  );
}
