/** `list`. */
import { ALL_FAULTS, FAULTS } from '../fs-fault/faults/faults.js';
import { scenarioNamed } from '../scenarios/index.js';
import { DESCRIPTIONS, SCENARIO_NAMES } from '../scenarios/names.js';
import { declaredProbes } from '../sim/record/probes.js';

const DISKS = {
  posix: 'The least that portable code may count on. The default.',
  ext4: 'ext4 with its default mount options.',
};

export function list(flags: { readonly json?: boolean }): void {
  const subjects = SCENARIO_NAMES.map((name) => scenarioNamed(name));
  const invariants = subjects.flatMap((subject) => subject.invariants);
  const lists = {
    scenarios: Object.entries(DESCRIPTIONS),
    invariants: [...new Map(invariants.map(({ id, statement }) => [id, statement]))],
    probes: [...new Map(subjects.flatMap((subject) => declaredProbes(subject, ALL_FAULTS)))],
    faults: Object.entries(FAULTS),
    disks: Object.entries(DISKS),
  };
  const sections = Object.entries(lists).map(([title, rows]) => {
    const width = Math.max(...rows.map(([id]) => id.length));
    return [title, ...rows.map(([id, text]) => `  ${id.padEnd(width)}  ${text}`)].join('\n');
  });
  const json = Object.entries(lists).map(([title, rows]) => [
    title,
    rows.map(([id, description]) => ({ id, description })),
  ]);
  console.log(
    flags.json ? JSON.stringify(Object.fromEntries(json), null, 2) : sections.join('\n\n'),
  );
  process.exitCode = 0;
}
