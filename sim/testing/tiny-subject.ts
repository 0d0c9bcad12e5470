/** Hand-made subjects, a few calls long, for tests of the simulator's own parts. */
import fc from 'fast-check';
import type { Effort } from '../explore/explore.js';
import type { Case } from '../record/simulation.js';
import type { Life, Subject } from '../record/subject.js';

export const TINY_EFFORT: Effort = {
  losses: { enumerate: 16, sample: 8 },
  combinedLosses: { enumerate: 4, sample: 4 },
  schedules: 4,
  corruptions: 2,
  phaseSteps: 2000,
  maxStates: Infinity,
};

/** A run of a subject that does `live` in every life. Its model is 0 until `live` replaces it. */
export function tinyCase(live: Subject['live'], overrides: Partial<Subject> = {}): Case {
  const subject: Subject = {
    name: 'tiny',
    invariants: [],
    hermetic: true,
    resumes: false,
    workloads: [fc.constant({})],
    parse: (data) => data,
    hasSetup: () => false,
    initialModel: () => 0,
    expectation: (model) => JSON.stringify(model),
    survival: () => 'survives',
    live,
    ...overrides,
  };
  const isolation = { restart: 'plain', witness: 'plain', exact: true } as const;
  return { subject, isolation, disk: 'posix', seed: 1, workload: {} };
}

/** Writes a file, and syncs nothing. */
export async function put({ fs, dir }: Life<unknown>, name: string, text: string): Promise<void> {
  const file = await fs.open(`${dir}/${name}`, 'overwrite');
  await file.write(Buffer.from(text), 0);
  await file.close();
}

/** Gives `undefined` if there is no such file. */
export async function get({ fs, dir }: Life<unknown>, name: string): Promise<string | undefined> {
  const stat = await fs.stat(`${dir}/${name}`);
  if (!stat) return undefined;
  const file = await fs.open(`${dir}/${name}`, 'read');
  const bytes = await file.read(0, stat.size);
  await file.close();
  return Buffer.from(bytes).toString();
}

export const WRONG = { expected: 'one thing', found: 'another' };
