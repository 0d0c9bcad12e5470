/** The event log is the truth. A document is what the events of its key merge to. */
import { parseHlc, type Hlc } from '../causal/hlc.js';
import { HashMismatchError } from '../errors.js';
import * as check from '../input.js';
import { join, mergeDocuments, type Versioned } from './merge.js';
import {
  decode,
  encode,
  hashOf,
  type DocumentValue,
  type Encoded,
  type ValueType,
} from './values.js';

/** One write. It is plain JSON, to be sent to other replicas as it is. */
export interface DocumentEvent extends Stored {
  readonly operation: 'put' | 'delete';
  readonly timestamp: Hlc;
  /** The hash of all the rest. */
  readonly id: string;
}

/** A document as it is kept. With `null` for a value it is a tombstone. */
export interface Stored extends Versioned {
  readonly key: string;
  readonly value: Encoded | null;
}

/** A value, and the write that it comes from. */
export interface Document extends Versioned {
  readonly key: string;
  readonly type: ValueType;
  readonly value: DocumentValue;
}

export function makeEvent(given: Omit<DocumentEvent, 'id' | 'hash' | 'operation'>): DocumentEvent {
  const { key, value, causalEvent, replica, timestamp } = given;
  const operation = value ? 'put' : 'delete';
  const event = {
    key,
    operation,
    value,
    hash: hashOf(value),
    causalEvent,
    replica,
    version: join(given.version, {}),
    timestamp,
  } as const;
  return { ...event, id: hashOf(event) };
}

/** Gives a private copy of an event, once it has made the same hashes from its contents. */
export function verifyEvent(input: unknown, what: string): DocumentEvent {
  const given = check.fields(input, what);
  const version = Object.entries(check.fields(given.version, `${what}.version`));
  const event = makeEvent({
    key: check.name(given.key, `${what}.key`),
    value: given.value === null ? null : reencode(given.value, `${what}.value`),
    causalEvent: check.count(given.causalEvent, `${what}.causalEvent`),
    replica: check.name(given.replica, `${what}.replica`),
    version: Object.fromEntries(
      version.map(([replica, count]) => [replica, check.count(count, `${what}.version`)]),
    ),
    timestamp: parseHlc(given.timestamp, `${what}.timestamp`),
  });
  if (event.id === given.id && event.hash === given.hash && event.operation === given.operation)
    return event;
  throw new HashMismatchError(
    `${what}, for the key ${JSON.stringify(event.key)}, does not match its hash`,
  );
}

function reencode(value: unknown, what: string): Encoded {
  try {
    return encode(decode(value as Encoded));
  } catch {
    return check.refuse(what, 'the value of an event', value);
  }
}

export function applyEvent(old: Stored | undefined, event: DocumentEvent): Stored {
  const { key, value, hash, causalEvent, replica, version } = event;
  const written = { key, value, hash, causalEvent, replica, version };
  return old ? mergeDocuments(old, written) : written;
}

export function replayEvents(events: Iterable<DocumentEvent>): Map<string, Stored> {
  const documents = new Map<string, Stored>();
  for (const event of events) documents.set(event.key, applyEvent(documents.get(event.key), event));
  return documents;
}

/** Gives `undefined` for a tombstone. */
export function toDocument({ value, version, ...rest }: Stored): Document | undefined {
  if (hashOf(value) !== rest.hash) {
    throw new HashMismatchError(
      `The document ${JSON.stringify(rest.key)} does not match its hash: rebuild() restores it from the event log`,
    );
  }
  return value
    ? { ...rest, version: { ...version }, type: value[0], value: decode(value) }
    : undefined;
}
