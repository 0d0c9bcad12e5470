/** What the oracle knows of a modelled store: the calls so far, and the states that they allow. */
import { List } from '../../../fs-fault/disk/persistent.js';
import { type Call, PossibleStates } from '../../model/possible-states.js';
import type { Action, ModelState, Rules } from './rules.js';

const CHARACTERS_PER_STEP = 150;

export type ModelCall = Call & Action;
type Possible = PossibleStates<ModelState, ModelCall>;

export interface Knowledge {
  readonly rules: Rules;
  readonly possible: Possible;
  /** Every write so far. Those of one round were in flight together. */
  readonly rounds: List<readonly ModelCall[]>;
  readonly acknowledged: List<number>;
  /** The serial of the last call, the last that is durable, and the last that had settled before the work. */
  readonly serial: number;
  readonly synced: number;
  readonly settled: number;
  /** The serial of the write after recovery. */
  readonly afterRecovery?: number;
}

export function firstKnowledge(rules: Rules): Knowledge {
  const possible = PossibleStates.of<ModelState, ModelCall>(rules.next, [rules.initial]);
  return {
    rules,
    possible,
    rounds: List(),
    acknowledged: List(),
    serial: 0,
    synced: 0,
    settled: 0,
  };
}

/** Each operation copies and compares the whole state, and spells out the writes that are not durable. */
export function weightOf({ possible, serial, synced }: Knowledge): number {
  return (possible.likely[0]?.size ?? 0) / CHARACTERS_PER_STEP + (serial - synced) / 8;
}

/** The call that an action would be, if it were made next. */
export function callOf({ rules, serial }: Knowledge, { op, input }: Action): ModelCall {
  const [isWrite, isDurable] = [rules.isWrite(op), rules.isDurable(op)];
  return { op, input, serial: serial + 1, isWrite, isDurable };
}

export function begun({ possible, rounds }: Knowledge, call: ModelCall): Partial<Knowledge> {
  const writes = call.isWrite ? [call] : [];
  const isJoining = possible.inFlight.length > 0;
  return {
    serial: call.serial,
    possible: possible.begin(call),
    rounds: isJoining ? rounds.set(-1, [...rounds.last([]), ...writes]) : rounds.push(writes),
  };
}

/** `narrowed` is what the call's answer leaves possible. A wrong answer leaves nothing, and is ignored. */
export function acknowledged(
  known: Knowledge,
  call: ModelCall,
  narrowed?: Possible,
): Partial<Knowledge> {
  const possible = narrowed ?? known.possible.acknowledge(call, () => true)!;
  const synced = call.isDurable ? Math.max(known.synced, call.serial) : known.synced;
  return { possible, synced, acknowledged: known.acknowledged.push(call.serial) };
}
