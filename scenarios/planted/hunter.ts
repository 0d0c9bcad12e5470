// The process in which mechanical.ts runs mutants. It answers one request after another.
import { pathToFileURL } from 'node:url';
import { scenarioNamed } from '../index.js';
import type { ScenarioName } from '../names.js';
import { type Trial, violationIn } from './trial.js';

export interface Request extends Trial {
  /** The path of the engine to run. */
  readonly bundle: string;
  readonly scenario: ScenarioName;
}

export interface Answer {
  /** How the run failed, if it did. */
  readonly failure?: string | undefined;
  /** For an engine that Stryker has instrumented: how often the run came to each mutant, by id. */
  readonly hits: Hits;
  /** The same for the loading of that engine. */
  readonly hitsOnLoad: Hits;
}

type Hits = Readonly<Record<string, number>>;

/** Instrumented code keeps its counts here. */
const stryker = {
  currentTestId: '',
  mutantCoverage: { static: {}, perTest: {} as Record<string, Hits> },
};
Object.assign(globalThis, { __stryker__: stryker });

async function failureOf({ bundle, scenario, ...trial }: Request): Promise<string | undefined> {
  stryker.currentTestId = '';
  const subject = scenarioNamed(scenario, await import(pathToFileURL(bundle).href));
  stryker.currentTestId = 'run';
  const violation = await violationIn(subject, trial);
  return violation && `${violation.invariant} (${violation.mismatch.found.slice(0, 60)})`;
}

process.on('disconnect', () => process.exit());
process.on('message', async (request: Request) => {
  const hits = (stryker.mutantCoverage.perTest['run'] = {});
  const failure = await failureOf(request).catch((error) => String(error));
  process.send?.({ failure, hits, hitsOnLoad: stryker.mutantCoverage.static } satisfies Answer);
});
