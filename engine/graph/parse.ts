/** Turns the caller's operations into steps: checked, copied, and with every id filled in. */
import type { JsonObject } from '../core/commit.js';
import * as check from '../input.js';
import type { Operation } from './operations.js';
import { SYSTEM_PREFIX, type Entity, type Relation } from './records.js';
import { adviceOn, RESERVED_ENTITY_FIELDS, RESERVED_RELATION_FIELDS } from './reserved-fields.js';

/** The fields that a step writes. */
export type Patch = Partial<Omit<Entity & Relation, 'visibility'>> & {
  visibility?: 'public' | 'internal';
};

export interface Step {
  readonly op: Operation['op'];
  readonly id: string;
  readonly ifRev: number | undefined;
  readonly patch: Patch;
}

interface ParseContext {
  ids(): string;
  warnOnce(message: string): void;
}

const ATTRIBUTES = ['subtype', 'visibility', 'confidence', 'weight', 'data', 'metadata'];

const SHAPES: Record<Operation['op'], { required: string[]; known: string[] }> = {
  add: shape(['type'], ['id', ...ATTRIBUTES, 'vector', 'service', 'createdBy', 'ifRev']),
  update: shape(['id'], ['type', ...ATTRIBUTES, 'vector', 'ifRev']),
  remove: shape(['id'], ['ifRev']),
  relate: shape(['from', 'to', 'type'], ['id', ...ATTRIBUTES, 'service']),
  updateRelation: shape(['id'], [...ATTRIBUTES, 'ifRev']),
  unrelate: shape(['id'], ['ifRev']),
};

const OPS = Object.keys(SHAPES) as Operation['op'][];

/** Reserved fields that move out of `metadata`, if the operation takes them. The rest are dropped. */
const MOVABLE = ['subtype', 'confidence', 'weight', 'service', 'createdBy'];

export function parseSteps(
  operations: unknown,
  context: ParseContext,
  intake = new check.Intake(),
): Step[] {
  const all = check.list(operations, 'operations');
  if (all.length > check.LIMITS.operations) {
    check.refuse('The number of operations', `at most ${check.LIMITS.operations}`, all.length);
  }
  return all.map((operation, index) =>
    parseStep(operation, `operations[${index}]`, context, intake),
  );
}

function parseStep(input: unknown, what: string, context: ParseContext, intake: check.Intake) {
  const op = check.oneOf(check.fields(input, what).op, `${what}.op`, OPS);
  const { required, known } = SHAPES[op];
  const given = { ...check.fields(input, what, known) };
  if (given.metadata !== undefined) {
    given.metadata = intake.object(given.metadata, `${what}.metadata`);
    liftReserved(op, given, context);
  }
  const parsed: Record<string, unknown> = {};
  // In a fixed order, so that the stored bytes do not depend on how the caller spelled the object.
  for (const field of known) {
    if (field === 'op' || (given[field] === undefined && !required.includes(field))) continue;
    parsed[field] = parseField(field, given[field], `${what}.${field}`, intake);
  }
  const { id, ifRev, ...patch } = parsed as Patch & { ifRev?: number };
  return { op, id: id ?? parseId(context.ids(), 'The result of ids()'), ifRev, patch };
}

function parseField(field: string, value: unknown, what: string, intake: check.Intake): unknown {
  switch (field) {
    case 'id':
    case 'from':
    case 'to':
      return parseId(value, what);
    case 'ifRev':
      return check.count(value, what);
    case 'visibility':
      return check.oneOf(value, what, ['public', 'internal']);
    case 'confidence': {
      const confidence = check.finite(value, what);
      return confidence < 0 || confidence > 1
        ? check.refuse(what, 'from 0 to 1', value)
        : confidence;
    }
    case 'weight':
      return check.finite(value, what);
    case 'vector': {
      const vector = check.vector(value, what);
      intake.charge(8 * vector.length);
      return vector;
    }
    case 'data':
    case 'createdBy':
      return intake.json(value, what);
    case 'metadata':
      return value;
    default:
      return check.name(value, what);
  }
}

function parseId(value: unknown, what: string): string {
  const id = check.name(value, what);
  if (!id.startsWith(SYSTEM_PREFIX)) return id;
  return check.refuse(what, `outside the engine's own '${SYSTEM_PREFIX}' ids`, id);
}

/** Takes the reserved fields out of `given.metadata`, which is already a private copy. */
function liftReserved(op: Operation['op'], given: Record<string, unknown>, context: ParseContext) {
  const metadata = given.metadata as Record<string, JsonObject[string]>;
  const reserved =
    op === 'add' || op === 'update' ? RESERVED_ENTITY_FIELDS : RESERVED_RELATION_FIELDS;
  for (const field of reserved) {
    if (!Object.hasOwn(metadata, field)) continue;
    if (!MOVABLE.includes(field) || !SHAPES[op].known.includes(field)) {
      context.warnOnce(`metadata.${field} is reserved and was dropped: ${adviceOn(field)}`);
    } else if (given[field] === undefined) {
      given[field] = metadata[field];
    }
    delete metadata[field];
  }
}

function shape(required: string[], optional: string[]) {
  return { required, known: ['op', ...required, ...optional] };
}
