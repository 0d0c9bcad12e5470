/** What a run remembers of the states that it has judged, so that none is reopened without need. */
import { createHash } from 'node:crypto';
import { fingerprint, inodeAt, ROOT } from '../../fs-fault/disk/tree.js';
import type { Look } from '../process/looks.js';
import type { Check, State } from '../record/journal.js';
import type { Subject } from '../record/subject.js';
import { Cover, type Sights } from './cover.js';
import type { Conduct } from './pid-trials.js';
import { viewOf } from './views.js';

/** A state, with the hashes by which it is filed. */
export interface Keyed {
  readonly state: State;
  /** Equal for states that have the same files and must meet the same expectations. */
  readonly key: string;
  /** All of the key but the files. */
  readonly rest: string;
}

/** What came of reopening a state. */
export interface Verdict {
  readonly checks: readonly Check[];
  readonly sights: Sights | undefined;
  readonly looks: ReadonlySet<Look>;
  readonly conduct: Conduct | undefined;
  /** Equal for states that the subject put in order in the same way. */
  readonly repairs: number;
  /** Those that the subject reached by its own account. */
  readonly probes: readonly string[];
  readonly steps: number;
  /** It was taken over from another state, so this one was never reopened. */
  readonly isCovered: boolean;
}

type Stage = 'recover' | 'inspect';

export class KnownStates {
  /** Many states have one model, and to spell out what a model expects is slow. */
  readonly #expectations = new Map<unknown, string>();
  /** The verdicts with no mismatch, by stage, unseen damage and identity. */
  readonly #passed = new Map<string, Verdict>();
  readonly #cover = new Cover<{ readonly verdict: Verdict; readonly view: string }>();
  /** What the subject has looked at in states with the same files and expectations, by their key. */
  readonly #looks = new Map<string, Set<Look>>();
  /** How the subject recovered from each state that held, by identity, where a pid may have swayed it. */
  readonly #conducts = new Map<string, Conduct>();

  constructor(private readonly subject: Subject) {}

  keyed(state: State): Keyed {
    const { disk, model, faults } = state;
    const damaged = faults.includes('corruption') ? 'damaged' : '';
    let expected = this.#expectations.get(model);
    if (expected === undefined) {
      expected = hashOf(this.subject.expectation(model));
      this.#expectations.set(model, expected);
    }
    const rest = damaged + expected + inodeAt(disk.tree, ROOT).attributes.mode;
    return { state, key: fingerprint(disk.tree) + rest, rest };
  }

  /** Equal for states with one key that also agree in all else that the subject is known to look at. */
  identify({ state, key }: Keyed): string {
    return key + viewOf(state, this.#looks.get(key));
  }

  looksIn({ key }: Keyed): Iterable<Look> {
    return this.#looks.get(key) ?? [];
  }

  /** How the subject recovered from a state. Gives `undefined` unless the state held and a pid may matter. */
  conductIn(state: State): Conduct | undefined {
    if (this.#conducts.size === 0) return undefined;
    return this.#conducts.get(this.identify(this.keyed(state)));
  }

  /** The verdict on this very state, if it has passed. */
  passed(keyed: Keyed, stage: Stage): Verdict | undefined {
    return this.#passed.get(kindOf(keyed, stage) + this.identify(keyed));
  }

  /** The verdict on a state that passed, and that the subject could not tell from this one. */
  covering(keyed: Keyed, stage: Stage): Verdict | undefined {
    const { state, rest } = keyed;
    const found = this.#cover.find(state.disk.tree, kindOf(keyed, stage) + rest);
    return found && viewOf(state, found.verdict.looks) === found.view ? found.verdict : undefined;
  }

  file(keyed: Keyed, stage: Stage, verdict: Verdict): void {
    const { state, key, rest } = keyed;
    const { checks, sights, looks, conduct, isCovered } = verdict;
    if (looks.size > 0) this.#looks.set(key, new Set([...this.looksIn(keyed), ...looks]));
    const [kind, identity] = [kindOf(keyed, stage), this.identify(keyed)];
    if (conduct) this.#conducts.set(identity, conduct);
    if (checks.some(({ mismatch }) => mismatch)) return;
    this.#passed.set(kind + identity, verdict);
    if (isCovered || !sights) return;
    const covering = { verdict: { ...verdict, isCovered: true }, view: viewOf(state, looks) };
    this.#cover.add(state.disk.tree, kind + rest, sights, covering);
  }
}

function kindOf({ state }: Keyed, stage: Stage): string {
  return `${stage} ${state.unseen !== undefined} `;
}

/** An expectation can spell out a whole store, and on so long a text Node's own hash is the quicker. */
function hashOf(text: string): string {
  return createHash('sha256').update(text, 'utf16le').digest('base64').slice(0, 16);
}
