/** The failure file: the shrunk operations and every fault decision, as versioned plain data. */
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { ALL_FAULTS } from '../fs-fault/faults.js';
import { Hasher } from '../fs-fault/hasher.js';
import { DISK_MODELS } from '../fs-fault/name-changes.js';
import { describeError } from './describe.js';
import type { Failure } from './failure.js';
import { InconclusiveError } from './inconclusive.js';
import { MAX_SEED } from './random.js';
import { STAGES } from './subject.js';

const FORMAT = 1;
const MAX_FILE_BYTES = 16 * 1024 * 1024;

const natural = z.int().min(0);
const answers = z.record(z.string(), natural);
const path = z.string();

const crash = z.discriminatedUnion('fault', [
  z.strictObject({ fault: z.literal('kill'), point: natural }),
  z.strictObject({ fault: z.literal('power-loss'), point: natural, lost: answers }),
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

const error = z.strictObject({
  fault: z.enum(['io-error', 'disk-full']),
  after: natural,
  short: z.boolean(),
  failures: z.literal([0, 1, 'all']),
  landsAfter: natural.optional(),
});

const life = z.strictObject({
  stage: z.enum(STAGES),
  schedule: answers.optional(),
  error: error.optional(),
  stop: z.strictObject({ crash: crash.optional(), corruption: corruption.optional() }).optional(),
});

const origin = z.union([z.object({ scenario: z.string() }), z.object({ adapter: z.string() })]);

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

/** Where a subject comes from: a scenario's name, or the path of an adapter file. */
export type Origin = z.infer<typeof origin>;
export type FailureFile = z.infer<typeof failureFile>;

/** Gives the file's path. The name comes from the contents, so one failure never replaces another. */
export function writeFailureFile(dir: string, subject: Origin, { finding, disk }: Failure): string {
  const { invariant, faults, seed, mismatch, workload, plan } = finding;
  const saved = {
    format: FORMAT,
    subject,
    invariant,
    faults,
    disk,
    seed,
    mismatch,
    workload,
    plan,
  };
  const text = `${JSON.stringify(saved, null, 2)}\n`;
  const hash = String(new Hasher().addText(text)).slice(0, 8);
  const file = join(dir, `${[invariant, ...faults, hash].join('-')}.json`);
  mkdirSync(dir, { recursive: true });
  writeFileSync(file, text);
  return file;
}

export function readFailureFile(file: string): FailureFile {
  const data = readJson(file);
  const format: unknown = Object(data).format;
  if (typeof format === 'number' && format > FORMAT) {
    throw new InconclusiveError(
      `${file} is a failure file of format ${format}, and this powercut reads up to format ${FORMAT}.`,
      'Upgrade powercut.',
    );
  }
  return parseSaved(file, () => failureFile.parse(data));
}

/** Runs a parser on part of a failure file, and reports what it throws as damage to that file. */
export function parseSaved<T>(file: string, parse: () => T): T {
  try {
    return parse();
  } catch (cause) {
    const issue = cause instanceof z.ZodError ? cause.issues[0] : undefined;
    const detail = issue
      ? `${issue.path.join('.') || 'the whole'}: ${issue.message}`
      : describeError(cause);
    throw new InconclusiveError(
      `${file} is damaged, or is no failure file (${detail}).`,
      'Use a file that powercut wrote under failures/, or replay the seed: powercut replay <scenario | adapter file> --seed N',
    );
  }
}

function readJson(file: string): unknown {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile()) {
    throw new InconclusiveError(
      `There is no failure file ${file}.`,
      'Check the path. To replay a seed, name a scenario or an adapter file and add --seed N.',
    );
  }
  return parseSaved(file, () => {
    if (stats.size > MAX_FILE_BYTES)
      throw new RangeError(`it is larger than ${MAX_FILE_BYTES} bytes`);
    return JSON.parse(decode(readFileSync(file)));
  });
}

/** A file that has been through a Windows shell or editor has a byte-order mark. */
function decode(bytes: Buffer): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}
