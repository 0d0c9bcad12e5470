/** Finds the subject's line behind each call of a process, when that is wanted. It is slow. */
import type { Amendment } from '../base/amendments.js';
import { trace, type Trace } from '../base/sites.js';

/** Has each fsync traced to its place in the subject. Those at the `ignored` place do nothing. */
export interface SyncAudit {
  readonly ignored?: string;
}

export class Tracer {
  /** The trace of the call that is being made. */
  current: Trace | undefined;
  readonly #isOn: boolean;

  constructor(
    tracesAll: boolean,
    private readonly audit: SyncAudit | undefined,
    amendments: readonly Amendment[] = [],
  ) {
    const needsLines = amendments.some((one) => 'at' in one && one.at.site !== undefined);
    this.#isOn = needsLines || tracesAll;
  }

  /**
   * Traces a call as the subject makes it. A stream makes its calls from Node's own code, so those
   * get the trace of the call before.
   */
  take(): Trace | undefined {
    return this.#isOn ? (trace() ?? this.current) : undefined;
  }

  ignoresSync(): boolean {
    if (!this.audit) return false;
    // A call that was not queued still has its caller on the stack.
    this.current = trace() ?? this.current;
    return this.current !== undefined && this.current.place === this.audit.ignored;
  }
}
