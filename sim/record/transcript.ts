/** What a real process did, as plain data. It need not do the same twice, so a plan carries this. */
import type { Transcript } from './transcript-schema.js';

export type {
  FileAttributes,
  Piece,
  RealCall,
  RealEnding,
  Transcript,
} from './transcript-schema.js';

/** How many of these a program makes depends on its timing, or on who recorded it. */
const INCIDENTAL = ['open', 'read', 'mapped', 'setattr', 'stamp'];

/** How many calls of each kind. That is equal for two records of a program that has not changed. */
export function shapeOf({ entries }: Transcript): string {
  return entries
    .flatMap((entry) => ('call' in entry && !INCIDENTAL.includes(entry.call) ? [entry.call] : []))
    .toSorted()
    .join();
}

/**
 * Ends the last line that a process printed, if the process never did. Only afterwards is it known
 * that no more of the line was to come. Gives whether that changed the transcript.
 */
export function endLastLine({ entries }: Transcript): boolean {
  const last = entries.findLast((entry) => 'said' in entry);
  if (!last || last.said === '' || last.said.endsWith('\n')) return false;
  last.said += '\n';
  return true;
}
