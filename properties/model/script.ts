/** What every workload is made of: a list of steps for each stage. */
import { z } from 'zod';

const MAX_STEPS = 1000;

/** A workload may hold more, such as the options of the store. */
export interface Script<Step = unknown> {
  readonly setup?: readonly Step[] | undefined;
  readonly work: readonly Step[];
  readonly resume: readonly Step[];
  /** Present in a script that a long workload stands for, with the steps before which the caller is idle. */
  readonly long?: { readonly idleBefore: ReadonlySet<unknown> };
}

/** Steps that are in flight together. */
export type Group<Step> = readonly [Step, ...Step[]];

/** The fields of a {@link Script}, for its schema. */
export function stagesOf<Step extends z.ZodType>(
  step: Step,
): Record<Exclude<keyof Script, 'long'>, z.ZodArray<Step>> {
  const steps = z.array(step).max(MAX_STEPS);
  return { setup: steps, work: steps, resume: steps };
}

/** The schema of the steps that have this `op`, or one of these. */
export function variant<const Op extends string, Fields extends z.ZodRawShape>(
  op: Op | Op[],
  fields: Fields,
): z.ZodObject<{ op: z.ZodLiteral<Op> } & Fields, z.core.$strict> {
  return z.strictObject({ op: z.literal([op].flat() as Op[]), ...fields });
}
