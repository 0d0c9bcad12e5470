/** Hybrid logical clocks: timestamps that stay near physical time, and never contradict causality. */
import { ClockDriftError } from '../errors.js';
import * as check from '../input.js';

export interface Hlc {
  /** The latest physical time that its clock had heard of. */
  readonly wallMs: number;
  /** Orders the events at one `wallMs`. */
  readonly logical: number;
}

export const DEFAULT_MAX_DRIFT_MS = 60_000;

/** The timestamp of a first event. */
export function hlcNow(nowMs: number = Date.now()): Hlc {
  return { wallMs: nowMs, logical: 0 };
}

/** The timestamp of the event after `last`, even if the clock has gone back. */
export function hlcTick(last: Hlc, nowMs: number = Date.now()): Hlc {
  return nowMs > last.wallMs ? hlcNow(nowMs) : { wallMs: last.wallMs, logical: last.logical + 1 };
}

/**
 * The timestamp of an event after both `last` and `remote`. A remote clock that would pull this one
 * further than `maxDriftMs` from physical time is refused, since there would be no way back.
 */
export function hlcReceive(
  last: Hlc,
  remote: Hlc,
  nowMs: number = Date.now(),
  maxDriftMs: number = DEFAULT_MAX_DRIFT_MS,
): Hlc {
  if (remote.wallMs > Math.max(last.wallMs, nowMs + maxDriftMs)) {
    throw new ClockDriftError(remote.wallMs - nowMs, maxDriftMs);
  }
  return hlcTick(hlcCompare(last, remote) < 0 ? remote : last, nowMs);
}

/** -1, 0 or 1. */
export function hlcCompare(a: Hlc, b: Hlc): number {
  return Math.sign(a.wallMs - b.wallMs || a.logical - b.logical);
}

export function parseHlc(value: unknown, what: string): Hlc {
  const { wallMs, logical } = check.fields(value, what, ['wallMs', 'logical']);
  return {
    wallMs: check.count(wallMs, `${what}.wallMs`),
    logical: check.count(logical, `${what}.logical`),
  };
}
