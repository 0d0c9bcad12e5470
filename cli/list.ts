/** `list`. */
import { FAULTS } from '../fs-fault/faults.js';
import { SCENARIO_NAMES, scenarioNamed, SCENARIOS } from '../scenarios/index.js';

const DISKS = {
  posix: 'The least that portable code may count on. The default.',
  ext4: 'ext4 with its default mount options.',
};

export function list(flags: { readonly json?: boolean }): void {
  const invariants = SCENARIO_NAMES.flatMap((name) => scenarioNamed(name).invariants);
  const lists = {
    scenarios: Object.entries(SCENARIOS).map(
      ([name, { description }]) => [name, description] as const,
    ),
    invariants: [...new Map(invariants.map(({ id, statement }) => [id, statement]))],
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
