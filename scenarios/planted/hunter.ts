// Makes the runs of `powercut run --runs 4 --seed S` on a mutant, the cheapest first, until one fails.
// It sends its parent an empty message after each run, and then the name of what caught the mutant.
import { pathToFileURL } from 'node:url';
import { ALL_FAULTS } from '../../fs-fault/faults/faults.js';
import { effortFor } from '../../sim/campaign/campaign.js';
import { makeRun } from '../../sim/campaign/runs.js';
import { faultsFor } from '../../sim/record/subject.js';
import { seedOfRun } from '../../sim/record/workloads.js';
import { scenarioNamed } from '../index.js';
import { SCENARIO_NAMES } from '../names.js';

const RUNS = 4;
/** These files do no I/O, and to spare them the faults can only lower the count of catches. */
const PURE = /^engine\/(query|vectors|graph|branches|documents|causal|input|errors|environment)/;
const SETTING = {
  disk: 'posix',
  isolation: { restart: 'plain', witness: 'plain', exact: true },
} as const;

const [bundle = '', seed, file = ''] = process.argv.slice(2);
const tell = (message: string): Promise<unknown> =>
  new Promise((sent) => process.send?.(message, sent));
const engine = await import(pathToFileURL(bundle).href);
const subjects = SCENARIO_NAMES.map((name) => scenarioNamed(name, engine));

for (const faults of PURE.test(file) ? [[]] : [[], ALL_FAULTS]) {
  for (let run = 0; run < RUNS; run++) {
    for (const subject of subjects) {
      const effort = { ...effortFor(subject), ...(faults.length === 0 && { phaseSteps: 0 }) };
      const spec = {
        seed: seedOfRun(Number(seed), run),
        faults: faultsFor(subject, faults),
        effort,
        ...SETTING,
      };
      const { tally } = await makeRun(subject, spec, {
        shouldStop: ({ hasViolations }) => hasViolations,
      });
      const [violation] = tally.violations;
      await tell(violation ? `${violation.invariant} in ${subject.name}` : '');
      if (violation) process.exit();
    }
  }
}
process.exit();
