/** An argument cannot be used. Nothing was written. */
export class InvalidInputError extends Error {
  override readonly name = 'InvalidInputError';
}

/** A call needs something that does not exist. Nothing was written. */
export class NotFoundError extends Error {
  override readonly name = 'NotFoundError';
  constructor(
    kind: 'entity' | 'relation' | 'branch' | 'snapshot',
    readonly id: string,
  ) {
    super(`There is no ${kind} with the id ${JSON.stringify(id)}`);
  }
}

/** `ifRev` did not match. Nothing was written. A record that does not exist has revision 0. */
export class RevisionConflictError extends Error {
  override readonly name = 'RevisionConflictError';
  constructor(
    readonly id: string,
    readonly expected: number,
    readonly actual: number,
  ) {
    super(`Expected ${JSON.stringify(id)} at revision ${expected}, but it is at ${actual}`);
  }
}

/** The call was meant for another generation than the one it met. Nothing was written. */
export class GenerationConflictError extends Error {
  override readonly name = 'GenerationConflictError';
  constructor(
    readonly expected: number,
    readonly actual: number,
  ) {
    super(`Expected generation ${expected}, but found generation ${actual}`);
  }
}

/** The state asked for lies below the horizon, and is gone. */
export class GenerationCompactedError extends Error {
  override readonly name = 'GenerationCompactedError';
  constructor(
    readonly requested: number | Date,
    readonly horizon: number,
  ) {
    const what = typeof requested === 'number' ? `generation ${requested}` : requested.toJSON();
    super(`The state at ${what} was compacted away: history starts at generation ${horizon}`);
  }
}

/** A view made by `with()` was asked for something that only committed data can give. */
export class SpeculativeOverlayError extends Error {
  override readonly name = 'SpeculativeOverlayError';
  constructor(method: string) {
    super(`${method}() does not work on a speculative view: commit it with transact() first`);
  }
}

/** Stored bytes are not those that were written. `offset` is where the bad line starts. */
export class CorruptionError extends Error {
  override readonly name = 'CorruptionError';
  constructor(
    readonly file: string,
    readonly offset: number,
    problem: string,
  ) {
    super(`${file} is damaged at offset ${offset}: ${problem}`);
  }
}

/** A file was written by a later release, in a format that this one cannot read. */
export class UnsupportedFormatError extends Error {
  override readonly name = 'UnsupportedFormatError';
  constructor(
    readonly file: string,
    readonly version: number,
  ) {
    super(`${file} has format version ${version}, which needs a newer release of powercut`);
  }
}

/** Another writer has the directory open. */
export class StoreLockedError extends Error {
  override readonly name = 'StoreLockedError';
  constructor(dir: string, cause: unknown) {
    super(`${dir} is already open in another writer (${describe(cause)})`, { cause });
  }
}

/** Another writer has claimed the namespace. Nothing was written, and nothing will be: reopen. */
export class FencedError extends Error {
  override readonly name = 'FencedError';
  constructor(
    readonly epoch: number,
    readonly currentEpoch: number,
  ) {
    super(
      `This writer of epoch ${epoch} was fenced by one of epoch ${currentEpoch}: reopen the store`,
    );
  }
}

/** Both sides changed these keys, and differently. Nothing was written. */
export class MergeConflictError extends Error {
  override readonly name = 'MergeConflictError';
  constructor(readonly keys: readonly string[]) {
    super(`Both sides changed ${keys.map((key) => JSON.stringify(key)).join(', ')}`);
  }
}

/** A timestamp from elsewhere is further ahead of this clock than is allowed. Nothing was written. */
export class ClockDriftError extends Error {
  override readonly name = 'ClockDriftError';
  constructor(
    readonly aheadMs: number,
    maxDriftMs: number,
  ) {
    super(
      `A timestamp is ${aheadMs} ms ahead of this clock, and at most ${maxDriftMs} ms is allowed`,
    );
  }
}

/** A document or an event is not what its hash says. Nothing was written. */
export class HashMismatchError extends Error {
  override readonly name = 'HashMismatchError';
}

/** I/O failed in the middle of a write. Reopening the store shows whether it took effect. */
export class UnknownOutcomeError extends Error {
  override readonly name = 'UnknownOutcomeError';
  constructor(cause: unknown) {
    super(`The write may or may not have happened: reopen the store (${describe(cause)})`, {
      cause,
    });
  }
}

/** A write was refused, with nothing written, because an earlier one failed. Reads still work. */
export class StoreFailedError extends Error {
  override readonly name = 'StoreFailedError';
  constructor(cause: unknown) {
    super(`The store takes no writes until it is reopened (${describe(cause)})`, { cause });
  }
}

/** A store was used after `close()`, or a view after `release()`. */
export class ClosedError extends Error {
  override readonly name = 'ClosedError';
}

function describe(cause: unknown): string {
  return cause instanceof Error ? cause.message : String(cause);
}
