/**
 * A subject that is one fixed script, as `crashTest` and `powercut trace` take it. The script
 * acknowledges labels as it works. Its one invariant is that `verify` accepts each state, given the
 * labels that had been acknowledged by then.
 */
import fc from 'fast-check';
import { List } from '../../fs-fault/disk/persistent.js';
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { InconclusiveError } from '../base/inconclusive.js';
import type { Ending } from '../process/ending.js';
import type { Life, Subject } from './subject.js';

/** The model of a script is the labels that it has acknowledged. */
export type ScriptLife = Life<List<string>>;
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

/** A longer list of labels is stood for by a hash, which takes one step from that of the list before it. */
const MOST_SPELLED_OUT = 64;
const hashes = new WeakMap<List<string>, string>();

function expectationOf(acked: List<string>): string {
  return hashes.get(acked) ?? JSON.stringify(acked);
}

export function scriptSubject(script: Script): Subject<null, List<string>> {
  const { name, statement, setup, run, recover, verify } = script;
  return {
    name,
    invariants: [{ id: VERIFY, statement, basic: true }],
    resumes: recover !== undefined,
    workloads: [fc.constant(null)],
    parse: () => null,
    hasSetup: () => setup !== undefined,
    initialModel: () => List(),
    expectation: expectationOf,
    survival: () => VERIFY,
    async live(life) {
      let isVerifying = false;
      // V8 takes a function that is assigned straight to a field for long-lived, and with it this whole life.
      const onEarlyExit = (code: number, how: string): Ending | undefined =>
        earlyExit(life, code, how, isVerifying);
      life.process.onEarlyExit = onEarlyExit;
      if (life.stage === 'setup') return void (await setup?.(life));
      if (life.stage === 'work') return void (await run(life));
      if (recover) await recover(life);
      isVerifying = life.stage !== 'resume';
      if (isVerifying) await verify(life);
    },
  };
}

/** `process.exit(0)` is a normal end, unless `verify` has yet to answer. Any other code is a no from `verify`. */
function earlyExit(
  life: ScriptLife,
  code: number,
  how: string,
  isVerifying: boolean,
): Ending | undefined {
  if (code !== 0) {
    if (!isVerifying) return undefined;
    life.check(VERIFY, { expected: 'verify to pass', found: how });
  } else if (life.stage === 'recover' || life.stage === 'inspect') {
    const error = new InconclusiveError(
      `A state was left unjudged, because ${isVerifying ? '`verify`' : '`recover`'} did not return: ${how}.`,
      'Have it return. `verify` runs after `recover`, in the same simulated process.',
    );
    return { kind: 'refused', error };
  }
  return { kind: 'finished' };
}

/** `news` is how a story tells of the acknowledgement. */
export function acknowledge(life: ScriptLife, label: string, news: string): void {
  const before = life.model;
  life.model = before.push(label);
  if (life.model.size > MOST_SPELLED_OUT)
    hashes.set(life.model, String(new Hasher().addText(expectationOf(before)).addText(label)));
  life.announce(news);
}
