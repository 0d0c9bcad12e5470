/** Refuses an adapter or a model that is malformed, and says what is wrong with it. */
import { inspect } from 'node:util';
import { z } from 'zod';
import { ALL_FAULTS, isFault } from '../../fs-fault/faults/faults.js';
import { InconclusiveError } from '../../sim/base/inconclusive.js';
import { checkKeys, checkProcesses } from '../../sim/campaign/options.js';
import type { Invariant } from '../../sim/record/subject.js';
import { STORE_INVARIANTS } from '../model/invariants.js';
import type { Traits } from './adapter.js';
import { type Definition, isModel } from './definition.js';
import type { Model } from './model.js';

export const ADAPTER_SHAPE =
  'An adapter looks like this: export default { async open({ dir }) { return { get, put }; } }';
const MODEL_SHAPE =
  'A model looks like this: export default { initial, open({ dir }) {…}, read(store) {…}, operations: { push: { input, run(store, input) {…}, apply(state, input) {…} } } }';

const TRAITS = ['waive', 'native', 'scratch', 'probes', 'processes'];

const isFunction = (value: unknown): boolean => typeof value === 'function';
const isArbitrary = (value: unknown): boolean => isFunction(Object(value).generate);
const aFunction = z.custom(isFunction, 'Give a function.');
const OPERATION = z.object({
  input: z.custom(isArbitrary, 'Give a fast-check arbitrary, such as fc.nat().').optional(),
  when: aFunction.optional(),
  run: aFunction,
  apply: aFunction.optional(),
  returns: aFunction.optional(),
  durable: z.boolean('Give a boolean.').optional(),
});

export function checkShape(definition: Definition): void {
  const [noun, shape] = isModel(definition) ? ['model', MODEL_SHAPE] : ['adapter', ADAPTER_SHAPE];
  if (!isFunction(Object(definition).open)) refuse(`The ${noun} has no \`open\` method.`, shape);
  // A definition may keep fields of its own, so only a near miss is taken for a mistake.
  const known = isModel(definition) ? [...TRAITS, 'invariants', 'operations', 'close'] : TRAITS;
  for (const field of Object.keys(definition).filter((one) => !known.includes(one))) {
    const meant = known.find((one) => isNearMiss(field, one));
    if (meant) refuse(`The ${noun} has no field \`${field}\`.`, `Call it \`${meant}\`.`);
  }
  const { probes = [], scratch = [] } = definition;
  for (const [field, names] of Object.entries({ probes, scratch })) {
    const isList = Array.isArray(names) && names.every((name) => name && typeof name === 'string');
    if (!isList) cannotBe(field, names, 'Give a list of names.');
  }
  if (checkProcesses(definition.processes) > 1 && definition.native) {
    const cure =
      'Leave out `processes`. Only the calls of simulated processes can be put in order.';
    refuse('A native store cannot be checked with several processes.', cure);
  }
  if (isModel(definition)) checkModel(definition);
}

export function checkWaivers({ waive = [] }: Traits, invariants: readonly Invariant[]): void {
  const ids = invariants.map(({ id }) => id);
  const cure = `\`waive\` is a list of "invariant" or "invariant/fault". The invariants: ${ids.join(', ')}. The faults: ${ALL_FAULTS.join(', ')}.`;
  if (!Array.isArray(waive)) cannotBe('waive', waive, cure);
  for (const waiver of waive) {
    const [id = '', ...faults] = typeof waiver === 'string' ? waiver.split('/') : [];
    const exists = ids.includes(id) && faults.length <= 1 && faults.every(isFault);
    if (!exists) refuse(`There is no waiver ${inspect(waiver)}.`, cure);
  }
}

function checkModel(model: Model): void {
  const { read, close = read, operations, invariants = {} } = model;
  if (!('initial' in model)) refuse('The model has no `initial`.', MODEL_SHAPE);
  for (const [field, value] of Object.entries({ read, close })) {
    if (!isFunction(value)) cannotBe(field, value, MODEL_SHAPE);
  }
  for (const [name, value] of entriesOf('operations', operations))
    checkOperation(name, Object(value));
  if (!Object.values(operations).some(({ apply }) => apply)) {
    refuse('No operation of the model has an `apply`, so nothing is ever written.', MODEL_SHAPE);
  }
  for (const [id, holds] of entriesOf('invariants', invariants)) {
    if (!isFunction(holds)) cannotBe(`invariants.${id}`, holds, 'Give a function of the state.');
    if (/^$|^all$|[/,]/.test(id) || STORE_INVARIANTS.some((one) => one.id === id)) {
      const cure = 'Choose a name that powercut does not use, with no slash or comma in it.';
      refuse(`An invariant cannot be called ${inspect(id)}.`, cure);
    }
  }
}

function checkOperation(name: string, operation: Record<string, unknown>): void {
  checkKeys(`field of the operation ${name} called`, operation, Object.keys(OPERATION.shape));
  const [issue] = OPERATION.safeParse(operation).error?.issues ?? [];
  const field = String(issue?.path[0]);
  if (issue) cannotBe(`operations.${name}.${field}`, operation[field], issue.message);
}

function isNearMiss(field: string, meant: string): boolean {
  return new RegExp(`^${meant.replace(/(?<=ss)es$|s$/, '')}(s|es|d|r|rs)?$`, 'i').test(field);
}

function entriesOf(field: string, value: unknown): [string, unknown][] {
  const isTable = typeof value === 'object' && value && !(Symbol.iterator in value);
  if (!isTable) cannotBe(field, value, 'Give an object that has each under its name.');
  return Object.entries(value);
}

function cannotBe(field: string, value: unknown, cure: string): never {
  refuse(`\`${field}\` cannot be ${inspect(value, { depth: 0 })}.`, cure);
}

function refuse(reason: string, cure: string): never {
  throw new InconclusiveError(reason, cure);
}
