import {
  CAUSAL_OPTIONS,
  CausalStore,
  openCausalCore,
  type CausalCore,
  type CausalOptions,
} from '../causal/causal-store.js';
import { hlcCompare } from '../causal/hlc.js';
import { copy } from '../core/commit.js';
import { holds, membersOf, type Grouping, type Overlay, type View } from '../core/view.js';
import * as check from '../input.js';
import { compare } from '../query/values.js';
import { applyEvent, makeEvent, replayEvents, toDocument, verifyEvent } from './events.js';
import type { Document, DocumentEvent, Stored } from './events.js';
import { byCausalOrder } from './merge.js';
import { QueryBuilder } from './query.js';
import { encode, type DocumentValue, type Encoded } from './values.js';

const EVENT = 'event/';
const DOCUMENT = 'document/';
const LOG = 'log';

/** An event, and how many had reached this replica before it. */
export interface Logged {
  readonly position: number;
  readonly event: DocumentEvent;
}

interface LogEnd {
  readonly length: number;
  /** The highest in the log. */
  readonly causalEvent: number;
}

const grouping: Grouping = (key, value) => {
  if (key.startsWith(EVENT)) return [EVENT, EVENT + (value as Logged).event.key];
  return key.startsWith(DOCUMENT) ? [DOCUMENT] : [];
};

export interface DocumentOptions extends CausalOptions {
  /** The name of this replica. Give each its own. */
  replica: string;
}

/** Opens one replica of a set of documents. */
export async function openDocuments(options: DocumentOptions): Promise<Replica> {
  check.fields(options, 'options', ['replica', ...CAUSAL_OPTIONS]);
  const name = check.name(options.replica, 'replica');
  return new Replica(
    await openCausalCore(options, { prefixes: [EVENT, DOCUMENT, LOG], grouping }),
    name,
  );
}

/** Documents that any replica may write. Replicas that have the same events have the same documents. */
export class Replica extends CausalStore {
  /** Replicas come from `openDocuments`. */
  constructor(
    core: CausalCore,
    readonly name: string,
  ) {
    super(core);
  }

  async put(key: string, value: DocumentValue): Promise<DocumentEvent> {
    return this.#record(key, encode(value));
  }

  /** Leaves a tombstone, so that an older write from elsewhere cannot bring the key back. */
  async delete(key: string): Promise<DocumentEvent> {
    return this.#record(key, null);
  }

  /** Throws a `HashMismatchError` if the stored value is not what its hash says. */
  get(key: string): Document | undefined {
    const stored = storedIn(this.view(), check.text(key, 'key'));
    return stored && toDocument(stored);
  }

  /** Sorted by UTF-16 code unit. */
  keys(): string[] {
    return this.query()
      .execute()
      .map(({ key }) => key);
  }

  query(): QueryBuilder {
    return new QueryBuilder(() => documentsOf(membersOf<Stored>(this.view(), DOCUMENT)));
  }

  /** Every write of a key that has reached this replica, in causal order. The last is its value. */
  provenance(key: string): DocumentEvent[] {
    return copy(eventsIn(this.view(), check.text(key, 'key')).toSorted(byCausalOrder));
  }

  /** The documents that the events up to this causal event make, in order of key. */
  stateAtEvent(causalEvent: number): Document[] {
    check.count(causalEvent, 'The causal event');
    const events = eventsIn(this.view()).filter((event) => event.causalEvent <= causalEvent);
    return documentsOf(replayEvents(events).values());
  }

  /** The log in order of arrival, leaving out the first `skip`. Give it to another replica's `merge`. */
  events(skip = 0): DocumentEvent[] {
    return copy(eventsIn(this.view()).slice(check.count(skip, 'skip')));
  }

  /** Takes in all of these events or none, and gives how many were new. Their order does not matter. */
  async merge(events: readonly DocumentEvent[]): Promise<number> {
    const all = check.list(events, 'events');
    if (all.length > check.LIMITS.operations)
      check.refuse('The number of events', `at most ${check.LIMITS.operations}`, all.length);
    const verified = all.map((event, index) => verifyEvent(event, `events[${index}]`));
    const latest = verified
      .map(({ timestamp }) => timestamp)
      .toSorted(hlcCompare)
      .at(-1);
    return this.write((draft) => verified.filter((event) => append(draft, event)).length, latest);
  }

  /** Makes the documents anew from the event log, and gives the keys that were wrong. */
  async rebuild(): Promise<{ events: number; repaired: string[] }> {
    return this.write((draft) => {
      const events = eventsIn(draft).map((event, index) =>
        verifyEvent(event, `Event ${index} of the log`),
      );
      const right = replayEvents(events);
      const present = [...draft.candidates(DOCUMENT)].map((key) => key.slice(DOCUMENT.length));
      const keys = [...new Set([...right.keys(), ...present])].toSorted();
      const repaired = keys.filter(
        (key) => !holds(draft, [DOCUMENT + key, right.get(key) ?? null]),
      );
      for (const key of repaired) draft.set(DOCUMENT + key, right.get(key) ?? null);
      return { events: events.length, repaired };
    });
  }

  /** Frees the space of documents that were replaced. The event log stays whole. */
  compact(): Promise<void> {
    return this.dropGenerations();
  }

  #record(key: string, value: Encoded | null): Promise<DocumentEvent> {
    check.name(key, 'key');
    const replica = this.name;
    return this.write((draft, timestamp) => {
      const known = new Map(Object.entries(storedIn(draft, key)?.version ?? {}));
      const version = Object.fromEntries(known.set(replica, (known.get(replica) ?? 0) + 1));
      const causalEvent = endOf(draft).causalEvent + 1;
      const event = makeEvent({ key, value, causalEvent, replica, version, timestamp });
      append(draft, event);
      return copy(event);
    });
  }
}

/** Gives whether the event was new. */
function append(draft: Overlay, event: DocumentEvent): boolean {
  if (draft.get(EVENT + event.id)) return false;
  const { length, causalEvent } = endOf(draft);
  draft.set(EVENT + event.id, { position: length, event });
  draft.set(LOG, { length: length + 1, causalEvent: Math.max(causalEvent, event.causalEvent) });
  draft.set(DOCUMENT + event.key, applyEvent(storedIn(draft, event.key), event));
  return true;
}

function endOf(view: View): LogEnd {
  return (view.get(LOG) as LogEnd | undefined) ?? { length: 0, causalEvent: 0 };
}

function storedIn(view: View, key: string): Stored | undefined {
  return view.get(DOCUMENT + key) as Stored | undefined;
}

/** Those of one key, or all. In order of arrival. */
function eventsIn(view: View, key = ''): DocumentEvent[] {
  return [...membersOf<Logged>(view, EVENT + key)]
    .toSorted((a, b) => a.position - b.position)
    .map(({ event }) => event);
}

function documentsOf(stored: Iterable<Stored>): Document[] {
  return [...stored]
    .flatMap((one) => toDocument(one) ?? [])
    .toSorted((a, b) => compare(a.key, b.key));
}
