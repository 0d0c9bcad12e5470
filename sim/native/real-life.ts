/** What any subject that runs as a real process has in common. */
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { fingerprint } from '../../fs-fault/disk/tree.js';
import type { Immunity, Life } from '../record/subject.js';
import type { Transcript } from '../record/transcript.js';

/** These faults would have to be injected into the real process as it runs. */
export const NATIVE_IMMUNITY: Immunity = {
  faults: ['disk-full', 'io-error', 'overlap'],
  of: 'a real process',
};

/** Only these are ever crashed, or settled. The rest run untraced, which is far faster. */
export function isRecorded({ stage }: Life<unknown>): boolean {
  return stage !== 'recover' && stage !== 'inspect';
}

/** A transcript that came with the plan is of use only if it was made for the same start and the same work. */
export function keyAndTranscript(
  life: Life<unknown>,
  work: unknown,
): [string, Transcript | undefined] {
  const key = String(
    new Hasher().addText(fingerprint(life.process.kernel.disk.tree)).addText(JSON.stringify(work)),
  );
  return [key, life.transcript?.key === key ? life.transcript : undefined];
}

/** The simulation stands still until `job` is done. */
export async function inRealTime<T>(life: Life<unknown>, job: () => Promise<T>): Promise<T> {
  const resume = life.process.awaitReal();
  return job().finally(() => resume(() => {}));
}
