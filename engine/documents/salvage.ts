/**
 * The way back from damage that keeps a replica from opening. An event proves itself by its hash,
 * so it can be trusted wherever it is found, even on a line that fails its checksum.
 */
import { Environment } from '../environment.js';
import { InvalidInputError } from '../errors.js';
import { rethrowAfter } from '../format/directory.js';
import { LineSplitter, textOf, type Stream } from '../format/lines.js';
import { Assembler } from '../format/pieces.js';
import * as check from '../input.js';
import { namespaceOf, PLACE_OPTIONS, type PlaceOptions } from '../open-core.js';
import { protocolIn } from '../protocols/open-directory.js';
import { verifyEvent, type DocumentEvent } from './events.js';
import { openDocuments, type DocumentOptions, type Logged, type Replica } from './replica.js';

/** Within a JSON string every quote is escaped, so no stored text can pass for either of these. */
const LOGGED = /\{"position":\d+,"event":\{"key":(?:(?!\{"position":).)*?"id":"\w{64}"\}\}/gs;
const LOG_LENGTH = /\["log",\{"length":(\d+),/g;

/** What `rebuildDocuments` did. */
export interface Rebuilt {
  /** The new replica, open. */
  replica: Replica;
  /** How many events were found intact. */
  events: number;
  /** How many more the log is known to have had. Damage to its very end can hide some. */
  missing: number;
}

/** Opens a replica at `options`, and gives it every intact event of a damaged one, which is only read. */
export async function rebuildDocuments(
  damaged: PlaceOptions,
  options: DocumentOptions,
): Promise<Rebuilt> {
  check.fields(damaged, 'The damaged place', PLACE_OPTIONS);
  check.fields(options, 'options');
  const finds = new Finds();
  for await (const { chunks } of streamsAt(damaged, new Environment(options))) {
    const splitter = new LineSplitter();
    for await (const chunk of chunks) {
      for (const line of splitter.lines(chunk)) finds.scan(textOf(line));
    }
    for (const last of splitter.lines(Buffer.from('\n'))) finds.scan(textOf(last));
  }
  const events = finds.events();
  if (events.length === 0) throw new InvalidInputError('No intact event was found in that place');

  const replica = await openDocuments(options);
  try {
    for (let start = 0; start < events.length; start += check.LIMITS.operations) {
      await replica.merge(events.slice(start, start + check.LIMITS.operations));
    }
  } catch (error) {
    return rethrowAfter(replica.close(), error);
  }
  return { replica, events: events.length, missing: Math.max(0, finds.logLength - events.length) };
}

class Finds {
  logLength = 0;
  readonly #logged = new Map<string, Logged>();
  #assembler = new Assembler();

  /** In order of arrival. */
  events(): DocumentEvent[] {
    const all = [...this.#logged.values()];
    return all.toSorted((a, b) => a.position - b.position).map(({ event }) => event);
  }

  scan(piece: string): void {
    // The end of an object is no damage: the pieces of a value may go on in the next.
    if (piece === '') return;
    for (const [, length] of piece.matchAll(LOG_LENGTH)) {
      this.logLength = Math.max(this.logLength, Number(length));
    }
    try {
      this.#look(this.#assembler.add(piece));
    } catch {
      // The piece is no JSON any more, but a part of it may be.
      this.#assembler = new Assembler();
      for (const [text] of piece.matchAll(LOGGED)) attempt(() => this.#look(JSON.parse(text)));
    }
  }

  #look(value: unknown): void {
    if (typeof value !== 'object' || value === null) return;
    if (!('event' in value)) return Object.values(value).forEach((part) => this.#look(part));
    attempt(() => {
      const event = verifyEvent(value.event, 'The event');
      this.#logged.set(event.id, { position: Number((value as Logged).position) || 0, event });
    });
  }
}

/** What is damaged is passed over. `missing` tells of it. */
function attempt(job: () => void): void {
  try {
    job();
  } catch {}
}

async function* streamsAt(place: PlaceOptions, environment: Environment): AsyncGenerator<Stream> {
  if (place.objects) return yield* namespaceOf(place, place.objects).streams();
  const directory = environment.directory(place.dir, 'dir');
  const names = await directory.fs.list(directory.path);
  if (protocolIn(directory, names, undefined) === 'cas') {
    return yield* namespaceOf(place, directory).streams();
  }
  for (const name of names) {
    const stat = await directory.fs.stat(directory.pathOf(name));
    if (stat?.kind === 'file') yield directory.read(name);
  }
}
