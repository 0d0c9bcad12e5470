import type { Json, JsonObject } from '../core/commit.js';
import type { GraphRecord } from '../graph/records.js';
import * as check from '../input.js';
import { compare, fieldOf, type Value } from './values.js';

/** Tests on one field. All that are given must hold. */
export type Condition = {
  eq?: Json;
  /** Also holds where the field is absent. */
  ne?: Json;
  in?: readonly Json[];
  /** Ranges compare numbers with numbers and strings with strings. Nothing else is in range. */
  gt?: number | string;
  gte?: number | string;
  lt?: number | string;
  lte?: number | string;
  /** Both ends included. */
  between?: readonly [number, number] | readonly [string, string];
  /** An item of an array, or a part of a string. */
  contains?: Json;
  exists?: boolean;
  startsWith?: string;
};

/** Each field is given a value to equal or a {@link Condition}. All must hold. */
export type Where = {
  allOf?: readonly Where[];
  anyOf?: readonly Where[];
  not?: Where;
  [field: string]: Json | Condition | Where | readonly Where[] | undefined;
};

export type Test<T> = (subject: T) => boolean;

const OPERATORS: Record<keyof Condition, (operand: Json, what: string) => Test<Value>> = {
  eq: (operand) => (value) => compare(value, operand) === 0,
  ne: (operand) => (value) => compare(value, operand) !== 0,
  in: (operand, what) =>
    some((check.list(operand, what) as Json[]).map((o) => OPERATORS.eq(o, what))),
  gt: range((order) => order > 0),
  gte: range((order) => order >= 0),
  lt: range((order) => order < 0),
  lte: range((order) => order <= 0),
  between(operand, what) {
    const ends = check.list(operand, what) as Json[];
    if (ends.length !== 2) check.refuse(`The length of ${what}`, '2', ends.length);
    return every([OPERATORS.gte(ends[0]!, what), OPERATORS.lte(ends[1]!, what)]);
  },
  contains: (operand) => (value) =>
    Array.isArray(value)
      ? value.some((item: Json) => compare(item, operand) === 0)
      : typeof value === 'string' && typeof operand === 'string' && value.includes(operand),
  exists(operand, what) {
    const wanted = check.flag(operand, what);
    return (value) => (value !== undefined) === wanted;
  },
  startsWith(operand, what) {
    if (typeof operand !== 'string') check.refuse(what, 'a string', operand);
    return (value) => typeof value === 'string' && value.startsWith(operand);
  },
};

/** Checks the whole filter at once, so that a mistake shows even when there are no records. */
export function compileWhere(where: unknown): Test<GraphRecord> {
  return compile(new check.Intake().object(where, 'where'), 'where');
}

export function every<T>(tests: readonly Test<T>[]): Test<T> {
  return (subject) => tests.every((test) => test(subject));
}

function some<T>(tests: readonly Test<T>[]): Test<T> {
  return (subject) => tests.some((test) => test(subject));
}

function compile(where: unknown, what: string): Test<GraphRecord> {
  const clauses = Object.entries(check.fields(where, what) as JsonObject);
  return every(clauses.map(([field, operand]) => clause(field, operand, `${what}.${field}`)));
}

function clause(field: string, operand: Json, what: string): Test<GraphRecord> {
  if (field === 'allOf' || field === 'anyOf') {
    const tests = check
      .list(operand, what)
      .map((part, index) => compile(part, `${what}[${index}]`));
    return field === 'allOf' ? every(tests) : some(tests);
  }
  if (field === 'not') {
    const test = compile(operand, what);
    return (record) => !test(record);
  }
  const condition = check.isPlainObject(operand) ? operand : { eq: operand };
  const tests = Object.entries(check.fields(condition, what, Object.keys(OPERATORS))).map(
    ([operator, value]) =>
      OPERATORS[operator as keyof Condition](value as Json, `${what}.${operator}`),
  );
  const test = every(tests);
  return (record) => test(fieldOf(record, field));
}

function range(holds: (order: number) => boolean) {
  return (bound: Json, what: string): Test<Value> => {
    if (typeof bound !== 'number' && typeof bound !== 'string') {
      check.refuse(what, 'a number or a string', bound);
    }
    return (value) => typeof value === typeof bound && holds(compare(value, bound));
  };
}
