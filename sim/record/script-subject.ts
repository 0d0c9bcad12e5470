/**
 * A subject that is one fixed script, as `crashTest` and `powercut trace` take it. The script
 * acknowledges labels as it works. Its one invariant is that `verify` accepts each state, given the
 * labels that had been acknowledged by then.
 */
import fc from 'fast-check';
import { InconclusiveError } from '../base/inconclusive.js';
import type { Life, Subject } from './subject.js';

/** The model of a script is the labels that it has acknowledged. */
export type ScriptLife = Life<readonly string[]>;
type Step = (life: ScriptLife) => Promise<unknown>;

interface Script {
  readonly name: string;
  /** The invariant, in the words of whoever wrote `verify`. */
  readonly statement: string;
  readonly setup?: Step | undefined;
  readonly run: Step;
  /** Comes before each `verify`, and is crashed in its turn. */
  readonly recover?: Step | undefined;
  /** Makes one check of {@link VERIFY}. */
  readonly verify: Step;
}

export const VERIFY = 'verify';

/** What `process.exit(0)` amounts to: a normal end, unless `verify` has yet to give its answer. */
const FINISHED = { kind: 'finished' } as const;
const UNVERIFIED = {
  kind: 'refused',
  error: new InconclusiveError(
    '`recover` or `verify` called process.exit(0), so a state was left unjudged.',
    'Have both return. `verify` runs after `recover`, in the same simulated process.',
  ),
} as const;

export function scriptSubject(script: Script): Subject<null, readonly string[]> {
  const { name, statement, setup, run, recover, verify } = script;
  return {
    name,
    invariants: [{ id: VERIFY, statement, basic: true }],
    resumes: recover !== undefined,
    workloads: [fc.constant(null)],
    parse: () => null,
    hasSetup: () => setup !== undefined,
    initialModel: () => [],
    expectation: (acked) => JSON.stringify(acked),
    survival: () => VERIFY,
    async live(life) {
      const isJudging = life.stage === 'recover' || life.stage === 'inspect';
      life.process.earlyExit = isJudging ? UNVERIFIED : FINISHED;
      if (life.stage === 'setup') return void (await setup?.(life));
      if (life.stage === 'work') return void (await run(life));
      if (recover) await recover(life);
      if (life.stage !== 'resume') await verify(life);
    },
  };
}

/** `news` is how a story tells of the acknowledgement. */
export function acknowledge(life: ScriptLife, label: string, news: string): void {
  life.model = [...life.model, label];
  life.announce(news);
}
