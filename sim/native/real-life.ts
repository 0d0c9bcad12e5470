/** What any subject that runs as a real process has in common. */
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { fingerprint } from '../../fs-fault/disk/tree.js';
import type { Life, Subject } from '../record/subject.js';
import type { RealEnding, Transcript } from '../record/transcript.js';

/** Once a subject has hung, it gets so many times its slowest success, and at least so long. */
const HANG_FACTOR = 5;
const LEAST_HANG_MS = 2000;

export const NATIVE = {
  hermetic: true,
  native: true,
  immunity: { faults: ['overlap'], of: 'a real process' },
  // Each error takes a recording of its own, which costs far more than a crash.
  immunityByDefault: {
    faults: ['disk-full', 'io-error', 'overlap'],
    of: 'a real process, which gets disk-full and io-error only when they are named',
  },
} as const satisfies Partial<Subject>;

/** Only these are ever crashed, or settled. The rest run with no stops, which is far faster. */
export function isRecorded({ stage }: Life<unknown>): boolean {
  return stage !== 'recover' && stage !== 'inspect';
}

/** A transcript is of use only to a life with the same start, the same work and the same errors. */
export function keyOf({ process: { kernel, errors } }: Life<unknown>, work: unknown): string {
  const hasher = new Hasher().addText(fingerprint(kernel.disk.tree)).addText(JSON.stringify(work));
  for (const strike of [errors.plan, errors.plan?.second]) {
    if (!strike) continue;
    const { fault, after, short, failures, code } = strike;
    hasher.addText(JSON.stringify([fault, after, short, failures, code]));
  }
  return String(hasher);
}

/** Ends a life as its real process ended. Where an error led there, it need not again, so the transcript says so. */
export function endAs(life: Life<unknown>, ending: RealEnding): never {
  if (life.transcript && life.metError) life.transcript.ending ??= ending;
  return life.process.abort(ending);
}

export function savedFor(life: Life<unknown>, key: string): Transcript | undefined {
  return life.transcript?.key === key ? life.transcript : undefined;
}

/** The simulation stands still until `job` is done. */
export async function inRealTime<T>(life: Life<unknown>, job: () => Promise<T>): Promise<T> {
  const resume = life.process.awaitReal();
  return job().finally(() => resume(() => {}));
}

/** How long to wait for a real process. The full limit is paid only for the first hang. */
export class TimeLimit {
  #slowestMs = 0;
  #hasHung = false;

  constructor(private readonly fullMs: number) {}

  get ms(): number {
    return this.#hasHung ? this.briefMs : this.fullMs;
  }

  get briefMs(): number {
    return Math.min(this.fullMs, Math.max(LEAST_HANG_MS, HANG_FACTOR * this.#slowestMs));
  }

  noteEnd(startMs: number, hasHung: boolean): void {
    if (hasHung) this.#hasHung = true;
    else this.#slowestMs = Math.max(this.#slowestMs, performance.now() - startMs);
  }
}
