/** The faults that a subject sees while it runs: `io-error` and `disk-full`. */
import { canGive, type ErrorFault, PLAIN_CODES, type Situation } from './error-table.js';

/** One error, as plain data. */
export interface Strike {
  readonly fault: ErrorFault;
  /** How many system calls of the life go well first. */
  readonly after: number;
  /** `disk-full` only: the write that meets the limit is short, and reports no error. */
  readonly short: boolean;
  /** How many calls then fail. With none, space came back right after the short write. */
  readonly failures: number | 'all';
  /**
   * The first request to fail takes effect all the same, so many requests later. With 0, only its
   * reply is lost.
   */
  readonly landsAfter?: number | undefined;
  /**
   * With a code, the calls in reach are those that can give it, and a number of `failures` counts
   * the first such call and its retries. With none, the code is the fault's plain one, and a full
   * disk reaches only calls that add bytes or a name. Saved files rely on both rules.
   */
  readonly code?: string | undefined;
  /** For a close right after a write: that write never happened, as when an NFS server refuses it. */
  readonly dropsWrite?: true | undefined;
}

/** The errors of one life, as a failure file saves them. */
export interface ErrorPlan extends Strike {
  /** An error in the calls by which the subject copes with the first. */
  readonly second?: Strike | undefined;
}

/** What happens to a call. */
export interface Injection {
  readonly fault: ErrorFault;
  /** The code of the error, or `short` for a write that reports none. */
  readonly code: string;
  /** For a short write: that it ends at a hole, and not amid the bytes that it adds. */
  readonly endsAtHole?: boolean;
  readonly dropsWrite?: boolean | undefined;
}

const LANDINGS = [0, 1, 4];

/** Every way to strike one call with the plain code of a fault. */
export function errorPlans(fault: ErrorFault, after: number, call: Situation): Strike[] {
  const { name, growth, beforeHole } = call;
  const plan = (short: boolean, failures: Strike['failures']): Strike => {
    return { fault, after, short, failures };
  };
  const outright = [plan(false, 1), plan(false, 'all')];
  if (fault === 'io-error') {
    const landings = name === 'put' || name === 'delete' ? LANDINGS : [];
    return [...outright, ...landings.map((landsAfter) => ({ ...plan(false, 1), landsAfter }))];
  }
  const shortToo = [plan(true, 1), plan(true, 'all'), plan(true, 0), ...outright];
  const code = PLAIN_CODES[fault];
  const coded = (plans: Strike[]): Strike[] => plans.map((one) => ({ ...one, code }));
  if (beforeHole) return coded(shortToo);
  if (growth > 0) return growth > 1 ? shortToo : outright;
  return canGive(call, code) ? coded(outright) : [];
}

/** Whether calls fail again and again under a plan, so that a subject may fairly keep trying. */
export function isPersistent({ failures, second }: ErrorPlan): boolean {
  return failures === 'all' || failures > 1 || (second !== undefined && isPersistent(second));
}

export class ErrorInjector {
  /** Whether an error or a short write has been injected. A plan can run its course with neither. */
  struck = false;
  /** Is shown each injected error as it is about to reach the subject. */
  watcher: ((error: Error) => void) | undefined;
  readonly #courses: Course[];
  /** The last strike has made a call fail, and no error has reached the subject since. */
  #isErrorDue = false;
  #isSparing = false;

  constructor(readonly plan: ErrorPlan | undefined) {
    this.#courses = [plan, plan?.second].flatMap((strike) => (strike ? [new Course(strike)] : []));
  }

  /** What happens to the next call. */
  next(call: Situation): Injection | undefined {
    let injection: Injection | undefined;
    for (const course of this.#courses) {
      const own = course.next(call, this.#isSparing);
      this.#isErrorDue ||= own !== undefined && course === this.#courses.at(-1);
      injection = own ?? injection;
    }
    this.struck ||= injection !== undefined;
    return injection;
  }

  /** What `next` would say. A real process must be told before its call is made, and that may yet fail. */
  foresee(call: Situation): Injection | undefined {
    return this.#courses.map((course) => course.copy().next(call, false)).findLast(Boolean);
  }

  /** The calls of `job` are counted, and none is struck. They stand for something that cannot fail. */
  sparing(job: () => void): void {
    this.#isSparing = true;
    try {
      job();
    } finally {
      this.#isSparing = false;
    }
  }

  /** Counts a call of the journal that no error may strike. */
  skip(): void {
    for (const course of this.#courses) course.skip();
  }

  /**
   * To be called with each error of a system call, injected or not. Only the last strike is watched.
   * Its error may come under another code, as a recursive `mkdir` makes `ENOENT` of most.
   */
  handOver(error: NodeJS.ErrnoException): void {
    if (this.#isErrorDue || error.code === this.#courses.at(-1)?.code) this.watcher?.(error);
    this.#isErrorDue = false;
  }
}

/** How far one strike has got. */
class Course {
  readonly code: string;
  #calls = 0;
  #failures = 0;
  #first: Situation | undefined;

  constructor(private readonly strike: Strike) {
    this.code = strike.code ?? PLAIN_CODES[strike.fault];
  }

  copy(): Course {
    const copy = new Course(this.strike);
    [copy.#calls, copy.#failures, copy.#first] = [this.#calls, this.#failures, this.#first];
    return copy;
  }

  next(call: Situation, isSpared: boolean): Injection | undefined {
    const { fault, after, short, failures, code } = this.strike;
    if (this.#calls++ < after || isSpared || !this.#reaches(call)) return undefined;
    const isFirst = this.#first === undefined;
    this.#first ??= call;
    const endsAtHole = code !== undefined && Boolean(call.beforeHole);
    if (isFirst && short && (endsAtHole || call.growth > 1)) {
      return { fault, code: 'short', endsAtHole };
    }
    if (failures !== 'all' && this.#failures++ >= failures) return undefined;
    return { fault, code: this.code, dropsWrite: this.strike.dropsWrite && call.name === 'close' };
  }

  skip(): void {
    this.#calls++;
  }

  #reaches(call: Situation): boolean {
    const { fault, failures, code } = this.strike;
    if (code === undefined) return fault === 'io-error' || call.growth > 0;
    if (this.#first && failures !== 'all' && !isRetry(call, this.#first)) return false;
    return canGive(call, code);
  }
}

/** Whether a call attempts what an earlier call did. A rename may start from a new temporary file. */
export function isRetry(call: Situation, earlier: Situation): boolean {
  return call.name === earlier.name && (call.to ?? call.path) === (earlier.to ?? earlier.path);
}
