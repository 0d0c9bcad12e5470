/** Why a verdict of "held" rests on little. "Held" is only as strong as what was tried. */
import type { Fault } from '../../fs-fault/faults/faults.js';
import { count } from '../base/describe.js';
import type { SubjectResult } from './results.js';

/** A campaign that ran out of time with fewer checks than this under a fault, or fewer schedules, has barely begun. */
const FLOOR = 100;

/** Each caveat is a clause. With several subjects, it begins with the name of the one that it is about. */
export function caveatsOf(subjects: readonly SubjectResult[], faults: readonly Fault[]): string[] {
  return subjects.flatMap((subject) => {
    const applicable = faults.filter((fault) => !subject.immunity?.faults.includes(fault));
    const own = subject.runs > 0 ? caveatsOfOne(subject, applicable) : [];
    return subjects.length > 1 ? own.map((caveat) => `in ${subject.name}, ${caveat}`) : own;
  });
}

function caveatsOfOne(
  { invariants, probes, timedOut, processes, runs, unvisitedPoints = 0 }: SubjectResult,
  faults: readonly Fault[],
): string[] {
  const most = (fault: Fault, kind: 'checks' | 'mattered'): number =>
    Math.max(0, ...invariants.map(({ byFault }) => byFault[fault]?.[kind] ?? 0));
  const idle = faults.filter((fault) => most(fault, 'checks') === 0);
  const struck = faults.filter((fault) => !idle.includes(fault));
  const harmless = struck.filter((fault) => most(fault, 'mattered') === 0);
  const few = struck.filter((fault) => timedOut && most(fault, 'checks') < FLOOR);
  const counts = few.map((fault) => `${count(most(fault, 'checks'), 'check')} under ${fault}`);
  if (processes && processes.count > 1 && timedOut && processes.schedules < FLOOR)
    counts.push(`${count(processes.schedules, 'schedule')} of ${processes.count} processes`);
  const isInOrder = probes.some(({ id, reached }) => id === 'calls-reordered' && reached === 0);
  return [
    idle.length > 0 && `${idle.join(', ')} never struck`,
    counts.length > 0 && `time ran out after only ${counts.join(', ')}`,
    // Of several runs, time nearly always cuts the last.
    runs === 1 && unvisitedPoints > 0 && `it left out ${count(unvisitedPoints, 'crash point')}`,
    harmless.length > 0 && `no check under ${harmless.join(', ')} could have failed`,
    isInOrder && struck.includes('overlap') && 'no call was ever reordered under overlap',
  ].filter((caveat) => caveat !== false);
}
