// Rewrites the table of invariants in docs/invariants.md from the catalogue and the planted bugs.
import { scenarioNamed } from '../dist/scenarios/index.js';
import { SCENARIO_NAMES } from '../dist/scenarios/names.js';
import { BUGS } from '../scenarios/planted/plant.js';
import { rewriteGenerated, table } from './generated.js';

const invariants = new Map(
  SCENARIO_NAMES.flatMap((name) => scenarioNamed(name).invariants.map((one) => [one.id, one])),
);
const rows = [...invariants.values()].map(({ id, statement, source }) => [
  `\`${id}\``,
  statement,
  source,
  Object.keys(BUGS).find((name) => BUGS[name].caughtBy[id]),
]);
await rewriteGenerated(
  'docs/invariants.md',
  table(['Invariant', 'Holds when', 'From', 'Seen to fail on'], rows),
);
