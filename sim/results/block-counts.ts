/** How often each block of code has run, as V8 counts it. */
import type { Profiler } from 'node:inspector';
import { fileURLToPath } from 'node:url';

/** Ends the counting. It gives the same counts however often it is called. */
export type TakeCounts = () => Promise<Profiler.ScriptCoverage[]>;

/** Only code that is loaded afterwards is counted. */
export async function startCounting(): Promise<TakeCounts> {
  const { Session } = await import('node:inspector/promises');
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
  let taken: ReturnType<TakeCounts> | undefined;
  return () =>
    (taken ??= session.post('Profiler.takePreciseCoverage').then(({ result }) => {
      session.disconnect();
      return result;
    }));
}

export function pathOf({ url }: Profiler.ScriptCoverage): string {
  return url.startsWith('file:') ? fileURLToPath(url) : url;
}
