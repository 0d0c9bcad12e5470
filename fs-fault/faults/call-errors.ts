/** The faults that a subject sees while it runs: `io-error` and `disk-full`. */

/** Plain data, as it is saved in a failure file. */
export interface ErrorPlan {
  readonly fault: 'io-error' | 'disk-full';
  /** How many system calls of the life go well first. */
  readonly after: number;
  /** `disk-full` only: the write that meets the limit is short, and reports no error. */
  readonly short: boolean;
  /** How many calls then fail. With none, space came back right after the short write. */
  readonly failures: 0 | 1 | 'all';
  /**
   * The first request to fail takes effect all the same, so many requests later. With 0, only its
   * reply is lost.
   */
  readonly landsAfter?: number | undefined;
}

export type Injection = 'EIO' | 'ENOSPC' | 'short';

const LANDINGS = [0, 1, 4];

/** Every way to strike one call, which needs `growth` more bytes, or a name if that is 1. */
export function errorPlans(
  fault: ErrorPlan['fault'],
  after: number,
  { name, growth }: { name: string; growth: number },
): ErrorPlan[] {
  const plan = (short: boolean, failures: ErrorPlan['failures']): ErrorPlan => {
    return { fault, after, short, failures };
  };
  if (fault === 'disk-full' && growth === 0) return [];
  const outright = [plan(false, 1), plan(false, 'all')];
  if (fault === 'io-error' && (name === 'put' || name === 'delete')) {
    return [...outright, ...LANDINGS.map((landsAfter) => ({ ...plan(false, 1), landsAfter }))];
  }
  if (fault === 'io-error' || growth === 1) return outright;
  return [plan(true, 1), plan(true, 'all'), plan(true, 0), ...outright];
}

export class ErrorInjector {
  /** Whether an error or a short write has been injected. A plan can run its course with neither. */
  struck = false;
  #calls = 0;
  #callsInReach = 0;
  #failures = 0;

  constructor(readonly plan: ErrorPlan | undefined) {}

  /** What happens to the next call. A full disk spares those that need no space. */
  next(growth: number): Injection | undefined {
    const injection = this.#decide(growth);
    this.struck ||= injection !== undefined;
    return injection;
  }

  #decide(growth: number): Injection | undefined {
    const { plan } = this;
    if (!plan || this.#calls++ < plan.after) return undefined;
    if (plan.fault === 'disk-full' && growth === 0) return undefined;
    const isFirst = this.#callsInReach++ === 0;
    if (isFirst && plan.short && growth > 1) return 'short';
    if (plan.failures !== 'all' && this.#failures++ >= plan.failures) return undefined;
    return plan.fault === 'io-error' ? 'EIO' : 'ENOSPC';
  }
}
