/** Checks the options that every way into the simulator shares. */
import { inspect } from 'node:util';
import { ALL_FAULTS, isFault } from '../../fs-fault/faults/faults.js';
import { DISK_MODELS, type DiskModel } from '../../fs-fault/disk/name-changes.js';
import { InconclusiveError } from '../base/inconclusive.js';
import { MAX_OPERATIONS, type Size } from '../record/long-workload.js';
import type { FaultSet } from '../record/plan.js';
import { MAX_SEED } from '../base/random.js';
import { LIMITS } from '../base/limits.js';

const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

export function unknownName(
  kind: string,
  name: unknown,
  known: readonly string[],
): InconclusiveError {
  return new InconclusiveError(
    `There is no ${kind} ${inspect(name)}.`,
    `Choose from: ${known.join(', ')}.`,
  );
}

export function checkFaults(names: unknown): FaultSet {
  if (!Array.isArray(names) || names.length === 0) {
    throw new InconclusiveError(
      `The faults must be a list of at least one name, not ${inspect(names)}.`,
      `Choose from: ${ALL_FAULTS.join(', ')}.`,
    );
  }
  for (const name of names) if (!isFault(name)) throw unknownName('fault', name, ALL_FAULTS);
  return ALL_FAULTS.filter((fault) => names.includes(fault));
}

export function checkDisk(name: unknown): DiskModel {
  const disk = DISK_MODELS.find((model) => model === name);
  if (!disk) throw unknownName('disk', name, DISK_MODELS);
  return disk;
}

export function checkInteger(
  name: string,
  value: unknown,
  min: number,
  max = Number.MAX_SAFE_INTEGER,
): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max)
    return value;
  throw new InconclusiveError(
    `${name} cannot be ${inspect(value)}.`,
    `Give a whole number${max < Number.MAX_SAFE_INTEGER ? ` from ${min} to ${max}` : `, ${min} or more`}.`,
  );
}

export function checkSeed(value: unknown): number {
  return checkInteger('The seed', value, 0, MAX_SEED);
}

/** `prefix` is what the user writes before the name of an option. Gives `undefined` if neither is given. */
export function checkSize(given: Record<keyof Size, unknown>, prefix = ''): Size | undefined {
  const chosen = Object.entries(given)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => [name, checkInteger(prefix + name, value, 1, MAX_OPERATIONS)]);
  return chosen.length > 0 ? Object.fromEntries(chosen) : undefined;
}

/** Gives milliseconds. A number is milliseconds already, and a text with no unit is seconds. */
export function checkDuration(name: string, value: unknown): number {
  const ms = typeof value === 'string' ? parseDuration(value) : value;
  if (typeof ms === 'number' && ms > 0 && Number.isFinite(ms)) return ms;
  throw new InconclusiveError(
    `${name} cannot be ${inspect(value)}.`,
    'Give a duration above zero, such as 500ms, 60s, 10m or 2h.',
  );
}

function parseDuration(text: string): number {
  const [, amount, unit = 's'] = /^(\d+(?:\.\d+)?)(ms|s|m|h)?$/.exec(text) ?? [];
  return Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS];
}

export function checkText(name: string, value: unknown): string {
  if (typeof value === 'string' && value !== '') return value;
  throw new InconclusiveError(
    `${name} cannot be ${inspect(value)}.`,
    'Give a string that is not empty.',
  );
}

export function checkKeys(kind: string, options: object, known: readonly string[]): void {
  for (const key of Object.keys(options))
    if (!known.includes(key)) throw unknownName(kind, key, known);
}

export function checkProcesses(processes: unknown = 1): number {
  return checkInteger('processes', processes, 1, LIMITS.processes);
}
