// npm run invariants
// Rewrites the table of invariants in docs/invariants.md from the catalogue and the planted bugs.
import { scenarioNamed } from '../scenarios/index.js';
import { SCENARIO_NAMES } from '../scenarios/names.js';
import { BUGS } from '../scenarios/planted/plant.js';
import { rewriteGenerated, table } from './generated.js';

const invariants = new Map(
  SCENARIO_NAMES.flatMap((name) =>
    scenarioNamed(name).invariants.map((one) => [one.id, one] as const),
  ),
);
const rows = [...invariants.values()].map(({ id, statement, source = '' }) => [
  `\`${id}\``,
  statement,
  source,
  Object.entries(BUGS).find(([, { caughtBy }]) => caughtBy[id])?.[0] ?? '',
]);
await rewriteGenerated(
  'docs/invariants.md',
  table(['Invariant', 'Holds when', 'From', 'Seen to fail on'], rows),
);
