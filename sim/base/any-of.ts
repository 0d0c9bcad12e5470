/** Makes a generator out of a schema, so that the shape of some data is written only once. */
import assert from 'node:assert';
import fc from 'fast-check';
import { z } from 'zod';

const generators = new WeakMap<z.core.$ZodType, fc.Arbitrary<unknown>>();

/** The same schema, for which {@link anyOf} draws from `values`, and not from all that it accepts. */
export function drawn<Schema extends z.ZodType>(
  schema: Schema,
  values: fc.Arbitrary<z.infer<Schema>>,
): Schema {
  const copy = schema.clone();
  generators.set(copy, values);
  return copy;
}

/** Knows literals, enums, unions and objects. Any other part of the schema must be {@link drawn}. */
export function anyOf<Schema extends z.core.$ZodType>(
  schema: Schema,
): fc.Arbitrary<z.infer<Schema>> {
  return (generators.get(schema) ?? derive(schema)) as fc.Arbitrary<z.infer<Schema>>;
}

function derive(schema: z.core.$ZodType): fc.Arbitrary<unknown> {
  if (schema instanceof z.ZodLiteral) return fc.constantFrom(...schema.values);
  if (schema instanceof z.ZodEnum) return fc.constantFrom(...schema.options);
  if (schema instanceof z.ZodUnion) return fc.oneof(...schema.options.map(anyOf));
  assert(schema instanceof z.ZodObject, 'This part of a schema must say what it is drawn from.');
  const required: Record<string, fc.Arbitrary<unknown>> = {};
  const optional: fc.Arbitrary<object>[] = [];
  for (const [name, field] of Object.entries(schema.shape)) {
    if (field instanceof z.ZodOptional) optional.push(sometimes(name, anyOf(field.unwrap())));
    else required[name] = anyOf(field);
  }
  return fc.tuple(fc.record(required), ...optional).map((parts) => Object.assign({}, ...parts));
}

/** An object that has the field a third of the time, and shrinks towards not having it. */
function sometimes(name: string, values: fc.Arbitrary<unknown>): fc.Arbitrary<object> {
  const [absent, present] = [fc.constant({}), values.map((value) => ({ [name]: value }))];
  return fc.oneof({ withCrossShrink: true }, absent, absent, present);
}
