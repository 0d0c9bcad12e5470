/** Adds long workloads to a behaviour. Each is written out as a script before the behaviour sees it. */
import fc from 'fast-check';
import { z } from 'zod';
import { isLong, type LongWorkload, MAX_OPERATIONS } from '../../sim/record/long-workload.js';
import type { Behaviour } from '../../sim/record/subject.js';
import { MAX_KINDS } from '../../sim/record/workloads.js';
import type { Script } from './script.js';

/** Where the three long kinds stand among the kinds of workload. Ten runs from seed 1 reach the first. */
const TURNS = [10, 13, 15];
/** The caller is first idle after so many writes, and again each time that their number has grown so many times. */
const FIRST_IDLE = 8;
const IDLE_GROWTH = 5;
const RESUMED_STEPS = 2;

/** A failure file holds only a pattern, so the steps that a pattern stands for may never change. */
export interface Patterns<Pattern, Step extends object> extends Pick<Behaviour, 'weightOf'> {
  readonly kinds: readonly [fc.Arbitrary<Pattern>, fc.Arbitrary<Pattern>, fc.Arbitrary<Pattern>];
  readonly schema: z.ZodType<Pattern>;
  /** Each step is one write. They end only where the store can take no more. */
  steps(pattern: Pattern, keys: number | undefined): Iterable<Step>;
  /** The fields that the oracle's workloads have besides those of a {@link Script}. */
  extras?(pattern: Pattern): object;
}

/** The timers of a `native` store are real, so its caller is never idle: that would take real minutes. */
export function withLongWorkloads<Pattern, Step extends object>(
  behaviour: Behaviour,
  patterns: Patterns<Pattern, Step>,
  { native = false }: { readonly native?: boolean | undefined },
): Behaviour {
  const amount = z.int().min(1).max(MAX_OPERATIONS);
  const schema = z.strictObject({
    pattern: patterns.schema,
    idles: z.boolean(),
    operations: amount,
    settled: amount.optional(),
    keys: amount.optional(),
  });
  const scripts = new WeakMap<object, Script<Step>>();
  const written = (workload: unknown): unknown => {
    if (!isLong(workload)) return workload;
    const script = scripts.get(workload) ?? writeOut(workload as LongWorkload<Pattern>, patterns);
    scripts.set(workload, script);
    return script;
  };

  const short = behaviour.workloads;
  const workloads = Array.from({ length: MAX_KINDS }, (_, turn) => {
    const pattern = patterns.kinds[TURNS.indexOf(turn)];
    return pattern
      ? fc.record({ pattern, idles: fc.constant(!native) })
      : short[turn % short.length]!;
  });
  return {
    ...behaviour,
    workloads,
    weightOf: patterns.weightOf,
    parse: (data) => (isLong(data) ? schema.parse(data) : behaviour.parse(data)),
    withoutResume: (workload) =>
      isLong(workload) ? [] : (behaviour.withoutResume?.(workload) ?? []),
    hasSetup: (workload) => behaviour.hasSetup(written(workload)),
    // This comes before any life, so no simulated process waits while a script is written out.
    initialModel: (workload) => behaviour.initialModel(written(workload)),
    live: (life, workload) => behaviour.live(life, written(workload)),
  };
}

function writeOut<Pattern, Step extends object>(
  { pattern, operations = 0, settled = 0, keys, idles }: LongWorkload<Pattern>,
  patterns: Patterns<Pattern, Step>,
): Script<Step> {
  const steps: Step[] = [];
  for (const step of patterns.steps(pattern, keys))
    if (steps.push(step) >= Math.max(operations, RESUMED_STEPS)) break;
  const idleBefore = new Set<unknown>();
  for (let n = FIRST_IDLE; idles && n < steps.length; n *= IDLE_GROWTH) idleBefore.add(steps[n]);
  return {
    setup: steps.slice(0, settled),
    work: steps.slice(settled, operations),
    resume: steps.slice(0, RESUMED_STEPS),
    long: { idleBefore },
    ...patterns.extras?.(pattern),
  };
}
