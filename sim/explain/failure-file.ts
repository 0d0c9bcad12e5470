/** The failure file: the shrunk operations and every fault decision, as versioned plain data. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { FAULT_OF_CODE } from '../../fs-fault/faults/error-table.js';
import { ALL_FAULTS } from '../../fs-fault/faults/faults.js';
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { DISK_MODELS } from '../../fs-fault/disk/name-changes.js';
import type { Failure } from './failure.js';
import { PID_FATES } from '../process/machine.js';
import { transcript } from '../record/transcript-schema.js';
import { MAX_SEED } from '../base/random.js';
import { readSaved, type SavedKind } from '../base/saved-json.js';
import { savedAnswers, spellPlan } from './saved-answers.js';
import { STAGES } from '../record/subject.js';

const FORMAT = 1;
const MAX_LABEL = 60;

export const FAILURE_FILE: SavedKind = {
  name: 'failure file',
  format: FORMAT,
  maxBytes: 256 * 1024 * 1024,
  cure: 'Use a file that powercut wrote under failures/, or replay the seed: powercut replay <scenario | adapter file> --seed N',
};

const natural = z.int().min(0);
const path = z.string();

const crash = z.discriminatedUnion('fault', [
  z.strictObject({ fault: z.literal('kill'), point: natural, pages: natural.min(1).optional() }),
  z.strictObject({ fault: z.literal('power-loss'), point: natural, lost: savedAnswers }),
]);

const corruption = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.literal('flip'), path, offset: natural, bit: natural.max(7) }),
  z.strictObject({ kind: z.literal('zero'), path, sector: natural }),
  z.strictObject({
    kind: z.literal('misplace'),
    path,
    sector: natural,
    fromPath: path,
    fromSector: natural,
  }),
  z.strictObject({ kind: z.literal('cut'), path, size: natural }),
]);

const strike = z.strictObject({
  fault: z.enum(['io-error', 'disk-full']),
  after: natural,
  short: z.boolean(),
  failures: z.union([natural, z.literal('all')]),
  landsAfter: natural.optional(),
  dropsWrite: z.literal(true).optional(),
  code: z.enum([...FAULT_OF_CODE.keys()]).optional(),
});

const error = strike.extend({ second: strike.optional() });

const life = z.strictObject({
  stage: z.enum(STAGES),
  schedule: savedAnswers.optional(),
  sequential: z.literal(true).optional(),
  processes: savedAnswers.optional(),
  error: error.optional(),
  stop: z
    .strictObject({
      crash: crash.optional(),
      corruption: corruption.optional(),
      pid: z.enum(PID_FATES).optional(),
    })
    .optional(),
  transcript: transcript.optional(),
});

const origin = z.union([
  z.object({ scenario: z.string() }),
  z.object({ adapter: z.string() }),
  z.object({
    trace: z.object({
      setup: z.string().optional(),
      run: z.string(),
      verify: z.string(),
      scratch: z.array(z.string()).optional(),
    }),
  }),
  z.object({ test: z.enum(['crashTest', 'checkAdapter']), name: z.string().optional() }),
]);

const failureFile = z.object({
  format: z.literal(FORMAT),
  subject: origin,
  invariant: z.string(),
  faults: z.array(z.enum(ALL_FAULTS)),
  disk: z.enum(DISK_MODELS),
  seed: natural.max(MAX_SEED),
  mismatch: z.object({ expected: z.string(), found: z.string() }),
  workload: z.unknown(),
  plan: z.array(life).min(1),
});

/**
 * Where a subject comes from: a scenario's name, the path of an adapter file, shell commands, or
 * the code of a test. Only that test can load the last kind again.
 */
export type Origin = z.infer<typeof origin>;
export type FailureFile = z.infer<typeof failureFile>;

/** Gives the file's path. The name comes from the contents, so one failure never replaces another. */
export function writeFailureFile(
  dir: string,
  subject: Origin,
  { violation, disk }: Failure,
): string {
  const { invariant, faults, seed, mismatch, workload, plan } = violation;
  const saved = {
    format: FORMAT,
    subject,
    invariant,
    faults,
    disk,
    seed,
    mismatch,
    workload,
    plan: spellPlan(plan),
  };
  const text = `${JSON.stringify(saved, null, 2)}\n`;
  const hash = String(new Hasher().addText(text)).slice(0, 8);
  // A model names its own invariants, in any words.
  const label = invariant.replaceAll(/[^\w-]+/g, '_').slice(0, MAX_LABEL);
  const file = join(dir, `${[label, ...faults, hash].join('-')}.json`);
  mkdirSync(dir, { recursive: true });
  writeFileSync(file, text);
  return file;
}

export function readFailureFile(file: string): FailureFile {
  return readSaved(file, FAILURE_FILE, failureFile);
}
