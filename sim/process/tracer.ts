/** Finds the subject's line behind each call of a process, when that is wanted. It is slow. */
import { trace, type Trace } from '../base/sites.js';

/** A stack trace for each call of a subject that loops would take minutes. */
const MAX_TRACES = 5000;

/** Has each fsync traced to its place in the subject. Those at the `ignored` place do nothing. */
export interface SyncAudit {
  readonly ignored?: string;
}

export class Tracer {
  /** The trace of the call that is being made. */
  current: Trace | undefined;
  #taken = 0;

  constructor(
    private readonly tracesAll: boolean,
    private readonly audit: SyncAudit | undefined,
  ) {}

  /**
   * Traces a call as the subject makes it. A stream makes its calls from Node's own code, so those
   * get the trace of the call before.
   */
  take(): Trace | undefined {
    if (!this.tracesAll || this.#taken++ >= MAX_TRACES) return undefined;
    return trace() ?? this.current;
  }

  ignoresSync(): boolean {
    if (!this.audit) return false;
    // A call that was not queued still has its caller on the stack.
    this.current = trace() ?? this.current;
    return this.current !== undefined && this.current.place === this.audit.ignored;
  }
}
