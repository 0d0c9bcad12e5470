/** The named runs of `powercut run`. */
import { unknownName } from '../sim/options.js';
import type { Subject } from '../sim/subject.js';
import { engineAsStore } from './engine-adapter.js';

export interface Scenario {
  readonly description: string;
  readonly subject: Subject;
}

export const SCENARIOS: readonly Scenario[] = [
  {
    description: 'The engine on its write-ahead log, through the adapter contract.',
    subject: engineAsStore('wal'),
  },
  {
    description: 'The engine on its manifest protocol, through the adapter contract.',
    subject: engineAsStore('manifest'),
  },
];

export const SCENARIO_NAMES = SCENARIOS.map(({ subject }) => subject.name);

export function scenarioNamed(name: string): Subject {
  const scenario = SCENARIOS.find(({ subject }) => subject.name === name);
  if (!scenario) throw unknownName('scenario', name, SCENARIO_NAMES);
  return scenario.subject;
}
