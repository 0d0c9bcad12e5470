/** Makes a subject out of a user's model. */
import { InconclusiveError } from '../../../sim/base/inconclusive.js';
import type { Invariant, Subject } from '../../../sim/record/subject.js';
import { drive } from '../../model/driver.js';
import { STORE_INVARIANTS } from '../../model/invariants.js';
import { withLongWorkloads } from '../../model/long-workloads.js';
import type { Model } from '../model.js';
import type { StoreHost } from '../store-host.js';
import { modelOracle } from './oracle.js';
import { modelPatterns } from './patterns.js';
import { Rules } from './rules.js';

/** The invariants of any store that apply to a model, with the words that differ where there are no keys. */
const WORDING: Readonly<Record<string, Partial<Invariant>>> = {
  recovery: {},
  atomicity: {
    statement:
      'Each state and each answer follows from whole operations, as the model applies them.',
    situation: 'more than one state was allowed',
  },
  'settled-data': {},
  durability: { statement: 'Every acknowledged operation that is durable has its effect.' },
  'corruption-detection': {},
  linearizability: { situation: 'a write overlapped another operation' },
};

export function modelSubject(model: Model, host: StoreHost): Omit<Subject, 'name'> {
  const rules = new Rules(model);
  const own = Object.keys(model.invariants ?? {}).map((id) => {
    const breach = rules.breach(id, rules.initial);
    if (!breach) return { id, statement: `The model's invariant ${id} holds.`, basic: true };
    throw new InconclusiveError(
      `The invariant ${id} does not hold for \`initial\`, which is ${breach.found}.`,
      'An invariant returns true for each state that is right.',
    );
  });
  const general = STORE_INVARIANTS.filter(({ id }) => id in WORDING);
  return {
    invariants: [...general.map((one) => ({ ...one, ...WORDING[one.id] })), ...own],
    notOffered: model.close ? [] : ['close'],
    cureIfBroken:
      'The store and its model disagree, and either may be wrong: see `initial`, `read`, and the `apply` and `returns` of the operations above. If a write is missing, see that `run` awaits it, or give its operation `durable: false`.',
    resumes: true,
    ...withLongWorkloads(drive(modelOracle(rules), host), modelPatterns(rules), model),
  };
}
