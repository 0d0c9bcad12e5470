/**
 * Hunts mutants that nobody chose: a seed draws them from all that Stryker lists. The runs are those
 * of `powercut run --runs N --seed S`. A mutant gets only the runs that come to it, the cheapest first.
 */
import { type ChildProcess, fork } from 'node:child_process';
import { rmSync } from 'node:fs';
import { Random } from '../../sim/base/random.js';
import { SCENARIO_NAMES } from '../names.js';
import { inRoot } from './checkout.js';
import type { Answer, Request } from './hunter.js';
import { allMutants, type Mutant } from './mutations.js';
import { bundleEngine } from './plant.js';

const BUNDLES = inRoot(`node_modules/.cache/powercut/mechanical-${process.pid}`);
/** A run takes seconds. This leaves room for a busy machine. */
const PATIENCE_MS = 180_000;

interface Sample {
  readonly size: number;
  readonly seed: number;
  /** Which mutants of the sample to hunt, counted from 1. With none, all are hunted. */
  readonly numbers: readonly number[];
  /** How many runs of each scenario to make. */
  readonly runs: number;
  /** Whether to leave out the faults, which take most of the time that a survivor costs. */
  readonly isCalm: boolean;
}

/** A run, and what it came to in the engine as it is. */
interface Surveyed {
  readonly request: Request;
  readonly cost: number;
  reaches(mutant: Mutant): boolean;
}

/** A survivor may change no behaviour: judge it. */
export async function huntSample(sample: Sample): Promise<void> {
  const { size, seed, numbers, runs } = sample;
  const { mutants, counting } = await allMutants();
  if (
    ![size, seed, runs].every(Number.isInteger) ||
    runs < 1 ||
    size < 1 ||
    size > mutants.length
  ) {
    throw new Error(
      `--sample needs a number from 1 to ${mutants.length}, --seed a whole number, and --runs 1 or more.`,
    );
  }
  console.log(`${size} of ${mutants.length} mutants, by seed ${seed}:`);
  const [random, hunter] = [new Random(seed, 'mutants'), new Hunter()];
  const verdicts: (string | undefined)[] = [];
  try {
    const surveyed = await survey(hunter, counting, sample);
    for (let number = 1; number <= size; number++) {
      const mutant = mutants.splice(random.below(mutants.length), 1)[0]!;
      if (numbers.length > 0 && !numbers.includes(number)) continue;
      const reaching = surveyed.filter((one) => one.reaches(mutant));
      const catcher = await hunt(hunter, mutant, reaching);
      verdicts.push(catcher);
      const { file, line, old, replacement } = mutant;
      const survival = `SURVIVED ${reaching.length} runs\n  - ${brief(old)}\n  + ${brief(replacement)}`;
      console.log(`${number} ${file}:${line} ${catcher ?? survival}`);
    }
  } finally {
    hunter.dismiss();
    rmSync(BUNDLES, { recursive: true, force: true });
  }
  console.log(`${verdicts.filter(Boolean).length} of ${verdicts.length} were caught.`);
}

/** Makes each run on an engine that only counts. Gives the calm runs first, and the cheap before the dear. */
async function survey(
  hunter: Hunter,
  counting: ReadonlyMap<string, string>,
  { seed, runs, isCalm: isAllCalm }: Sample,
): Promise<Surveyed[]> {
  const bundle = `${BUNDLES}/counting.mjs`;
  await bundleEngine(counting, bundle);
  const all: Surveyed[] = [];
  for (const isCalm of isAllCalm ? [true] : [true, false]) {
    const some: Surveyed[] = [];
    for (const scenario of SCENARIO_NAMES) {
      for (let run = 0; run < runs; run++) {
        const request = { bundle, scenario, seed, run, isCalm };
        const { failure, hits, hitsOnLoad } = await hunter.ask(request);
        if (failure) throw new Error(`With no mutation there is ${described(failure, request)}.`);
        const cost = Object.values(hits).reduce((sum, count) => sum + count, 0);
        some.push({ request, cost, reaches: ({ id }) => id in hits || id in hitsOnLoad });
      }
    }
    all.push(...some.toSorted((a, b) => a.cost - b.cost));
  }
  return all;
}

/** Gives what caught the mutant, if anything did. */
async function hunt(
  hunter: Hunter,
  mutant: Mutant,
  runs: readonly Surveyed[],
): Promise<string | undefined> {
  const bundle = `${BUNDLES}/${mutant.id}.mjs`;
  await bundleEngine(new Map([[inRoot(mutant.file), mutant.source()]]), bundle);
  for (const { request } of runs) {
    const { failure } = await hunter.ask({ ...request, bundle });
    if (failure) return described(failure, request);
  }
  return undefined;
}

/** A process of its own, since a mutant may never end, or crash. It is replaced when it dies. */
class Hunter {
  #process: ChildProcess | undefined;

  ask(request: Request): Promise<Answer> {
    const child = (this.#process ??= fork(new URL('hunter.js', import.meta.url), {
      execArgv: ['--max-old-space-size=1024'],
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    }));
    return new Promise((resolve) => {
      const watchdog = setTimeout(() => child.kill('SIGKILL'), PATIENCE_MS);
      const onDeath = (code: number | null, signal: string | null): void => {
        clearTimeout(watchdog);
        this.#process = undefined;
        const failure = child.killed ? 'no answer' : `a crash (${signal ?? code})`;
        resolve({ failure, hits: {}, hitsOnLoad: {} });
      };
      child.once('exit', onDeath).once('message', (answer: Answer) => {
        clearTimeout(watchdog);
        child.off('exit', onDeath);
        resolve(answer);
      });
      child.send(request);
    });
  }

  dismiss(): void {
    this.#process?.disconnect();
  }
}

function described(failure: string, { scenario, run, isCalm }: Request): string {
  return `${brief(failure)} in run ${run + 1} of ${scenario}${isCalm ? '' : ', with faults'}`;
}

function brief(code: string): string {
  return code.replaceAll(/\s+/g, ' ').slice(0, 120);
}
