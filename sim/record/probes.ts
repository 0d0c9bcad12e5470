/** Rare situations that the simulator itself can bring about, whatever the subject. */
import { isAboutBytes, type Question } from '../../fs-fault/faults/choices.js';
import type { Fault } from '../../fs-fault/faults/faults.js';
import type { Call } from '../../fs-fault/kernel/recorder.js';
import type { LifeRecord, State } from './journal.js';
import type { FaultSet } from './plan.js';
import { faultsFor, type Subject } from './subject.js';

interface Probe {
  readonly fault: Fault;
  readonly description: string;
  isIn(record: Pick<LifeRecord, 'start' | 'plan' | 'journal' | 'metError'>): boolean;
}

const afterLossOf =
  (test: (question: Question) => boolean): Probe['isIn'] =>
  ({ start }) => {
    const crash = start.plan.at(-1)?.stop?.crash;
    return crash?.fault === 'power-loss' && crash.lost.some(({ question }) => test(question));
  };

const withCall =
  (test: (call: Call) => boolean): Probe['isIn'] =>
  ({ metError, journal }) =>
    metError && journal.some(({ event }) => event.kind === 'call' && test(event.call));

const PROBES: Readonly<Record<string, Probe>> = {
  'torn-write': {
    fault: 'power-loss',
    description: 'A power loss left a file torn or cut short.',
    isIn: afterLossOf(isAboutBytes),
  },
  'lost-name': {
    fault: 'power-loss',
    description: 'A power loss took back a change of name.',
    isIn: afterLossOf(({ topic }) => topic === 'change' || topic === 'changes'),
  },
  'second-crash': {
    fault: 'kill',
    description: 'A process that had recovered from one crash met another.',
    isIn: ({ start }) => start.plan.filter(({ stop }) => stop?.crash).length > 1,
  },
  'short-write': {
    fault: 'disk-full',
    description: 'A write came up short.',
    isIn: withCall(({ injected }) => injected === 'short'),
  },
  'failed-fsync': {
    fault: 'io-error',
    description: 'An fsync failed.',
    isIn: withCall(({ injected, name }) => injected === 'EIO' && name.endsWith('sync')),
  },
  'calls-reordered': {
    fault: 'overlap',
    description: 'Calls in flight together finished out of turn.',
    isIn: ({ plan }) =>
      (plan.schedule ?? []).length > 0 ||
      (plan.processes ?? []).some(({ question }) => question.topic === 'switch'),
  },
};

const ENTRIES = Object.entries(PROBES);

export function probesIn(record: LifeRecord): string[] {
  return [...ENTRIES.filter(([, { isIn }]) => isIn(record)).map(([id]) => id), ...record.probes];
}

/** Those that any life which starts from `start` is in. */
export function probesAt(start: State): string[] {
  const life = { start, plan: { stage: 'inspect' }, journal: [], metError: false } as const;
  return ENTRIES.filter(([, { isIn }]) => isIn(life)).map(([id]) => id);
}

/** Every probe that a campaign could reach, each with its description. */
export function declaredProbes(
  subject: Subject,
  faults: FaultSet,
): [id: string, description: string][] {
  const own = ENTRIES.filter(
    ([id, { fault }]) =>
      (id !== 'second-crash' || subject.resumes) && faultsFor(subject, faults).includes(fault),
  );
  return [
    ...own.map(([id, { description }]): [string, string] => [id, description]),
    ...Object.entries(subject.probes ?? {}),
  ];
}
