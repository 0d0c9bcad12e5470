/** Refuses an adapter or a model that is malformed, and says what is wrong with it. */
import { inspect } from 'node:util';
import { ALL_FAULTS, isFault } from '../../fs-fault/faults/faults.js';
import { InconclusiveError } from '../../sim/base/inconclusive.js';
import { checkKeys } from '../../sim/campaign/options.js';
import type { Invariant } from '../../sim/record/subject.js';
import { STORE_INVARIANTS } from '../model/invariants.js';
import type { Traits } from './adapter.js';
import { type Definition, isModel } from './definition.js';
import type { Model } from './model.js';

export const ADAPTER_SHAPE =
  'An adapter looks like this: export default { async open({ dir }) { return { get, put }; } }';
const MODEL_SHAPE =
  'A model looks like this: export default { initial, open({ dir }) {…}, read(store) {…}, operations: { push: { input, run(store, input) {…}, apply(state, input) {…} } } }';

const TRAITS = ['waive', 'native', 'scratch', 'probes'];
const OPERATION_FIELDS = {
  input: 'object',
  when: 'function',
  run: 'function',
  apply: 'function',
  returns: 'function',
  durable: 'boolean',
};

export function checkShape(definition: Definition): void {
  const [noun, shape] = isModel(definition) ? ['model', MODEL_SHAPE] : ['adapter', ADAPTER_SHAPE];
  if (typeof Object(definition).open !== 'function') {
    throw new InconclusiveError(`The ${noun} has no \`open\` method.`, shape);
  }
  // A definition may keep fields of its own, so only a near miss is taken for a mistake.
  const known = isModel(definition) ? [...TRAITS, 'invariants', 'operations', 'close'] : TRAITS;
  for (const field of Object.keys(definition).filter((one) => !known.includes(one))) {
    const meant = known.find((one) =>
      new RegExp(`^${one.replace(/s$/, '')}(s|d|r|rs)?$`, 'i').test(field),
    );
    if (meant)
      throw new InconclusiveError(
        `The ${noun} has no field \`${field}\`.`,
        `Call it \`${meant}\`.`,
      );
  }
  const { probes = [], scratch = [] } = definition;
  for (const [field, names] of Object.entries({ probes, scratch })) {
    const isList = Array.isArray(names) && names.every((name) => name && typeof name === 'string');
    if (!isList) throw cannotBe(field, names, 'Give a list of names.');
  }
  if (isModel(definition)) checkModel(definition);
}

export function checkWaivers({ waive = [] }: Traits, invariants: readonly Invariant[]): void {
  const ids = invariants.map(({ id }) => id);
  const cure = `\`waive\` is a list of "invariant" or "invariant/fault". The invariants: ${ids.join(', ')}. The faults: ${ALL_FAULTS.join(', ')}.`;
  if (!Array.isArray(waive)) throw cannotBe('waive', waive, cure);
  for (const waiver of waive) {
    const [id = '', ...faults] = typeof waiver === 'string' ? waiver.split('/') : [];
    if (ids.includes(id) && faults.length <= 1 && faults.every(isFault)) continue;
    throw new InconclusiveError(`There is no waiver ${inspect(waiver)}.`, cure);
  }
}

function checkModel(model: Model): void {
  const { read, close = read, operations, invariants = {} } = model;
  if (!('initial' in model))
    throw new InconclusiveError('The model has no `initial`.', MODEL_SHAPE);
  for (const [field, value] of Object.entries({ read, close })) {
    if (typeof value !== 'function') throw cannotBe(field, value, MODEL_SHAPE);
  }
  for (const [name, operation] of entriesOf('operations', operations)) {
    checkKeys(
      `field of the operation ${name} called`,
      Object(operation),
      Object.keys(OPERATION_FIELDS),
    );
    for (const [field, type] of Object.entries(OPERATION_FIELDS)) {
      const value = Object(operation)[field];
      if (value === undefined && field !== 'run') continue;
      if (typeof value === type && (field !== 'input' || typeof value?.generate === 'function'))
        continue;
      const wanted = field === 'input' ? 'fast-check arbitrary, such as fc.nat()' : type;
      throw cannotBe(`operations.${name}.${field}`, value, `Give a ${wanted}.`);
    }
  }
  if (!Object.values(operations).some(({ apply }) => apply)) {
    throw new InconclusiveError(
      'No operation of the model has an `apply`, so nothing is ever written.',
      MODEL_SHAPE,
    );
  }
  for (const [id, holds] of entriesOf('invariants', invariants)) {
    if (typeof holds !== 'function')
      throw cannotBe(`invariants.${id}`, holds, 'Give a function of the state.');
    if (/^$|^all$|[/,]/.test(id) || STORE_INVARIANTS.some((one) => one.id === id)) {
      const cure = 'Choose a name that powercut does not use, with no slash or comma in it.';
      throw new InconclusiveError(`An invariant cannot be called ${inspect(id)}.`, cure);
    }
  }
}

function entriesOf(field: string, value: unknown): [string, unknown][] {
  if (typeof value === 'object' && value && !(Symbol.iterator in value))
    return Object.entries(value);
  throw cannotBe(field, value, 'Give an object that has each under its name.');
}

function cannotBe(field: string, value: unknown, cure: string): InconclusiveError {
  return new InconclusiveError(`\`${field}\` cannot be ${inspect(value, { depth: 0 })}.`, cure);
}
