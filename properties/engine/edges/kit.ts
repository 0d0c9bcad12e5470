/**
 * Edges are the calls that a random workload would not come upon: bad input, limits, and rare
 * sequences. Each topic has a directory of its own, and holds each call to what the manual says.
 */
import type {
  CausalOptions,
  OpenOptions,
  ProtocolName,
  Replica,
  Repository,
  Store,
} from '../../../engine/index.js';
import { outcomeOf, type Session } from '../../model/session.js';
import type { Engine } from '../engine.js';

const INVARIANT = 'edges-as-documented';

export const PROTOCOLS: ProtocolName[] = ['wal', 'manifest', 'cas'];
export const CONFIRM = { confirm: true } as const;

export type Topic = (kit: Kit) => Promise<void>;
/** A call that may pass arguments of any type. */
export type Call = () => unknown;

export class Kit {
  nowMs = 1000;
  readonly clock = { now: (): number => this.nowMs };

  constructor(
    private readonly session: Session<unknown>,
    readonly engine: Engine,
    readonly dir: string,
  ) {}

  get fs(): Session<unknown>['life']['fs'] {
    return this.session.life.fs;
  }

  place(name: string): Required<Pick<CausalOptions, 'dir' | 'fs' | 'clock'>> {
    return { dir: `${this.dir}/${name}`, fs: this.fs, clock: this.clock };
  }

  open(name: string, options: OpenOptions = {}): Promise<Store> {
    return this.engine.open({ ...this.place(name), finalizer: false, warn() {}, ...options });
  }

  branches(name: string, options: CausalOptions = {}): Promise<Repository> {
    return this.engine.openBranches({ ...this.place(name), ...options });
  }

  documents(name: string, options: CausalOptions = {}): Promise<Replica> {
    return this.engine.openDocuments({ ...this.place(name), replica: name, ...options });
  }

  names(name: string): Promise<string[]> {
    return this.fs.list(`${this.dir}/${name}`);
  }

  async read(path: string): Promise<string> {
    return Buffer.from(await this.fs.readFile(`${this.dir}/${path}`)).toString('latin1');
  }

  async write(path: string, text: string): Promise<void> {
    const file = await this.fs.open(`${this.dir}/${path}`, 'overwrite');
    await file.write(Buffer.from(text, 'latin1'), 0);
    await file.close();
  }

  expect(what: string, expected: unknown, found: unknown): void {
    this.session.expect(INVARIANT, what, expected, found);
  }

  /** The call throws this class of error, with a message that holds `words`, and with these fields. */
  async throws(name: keyof Engine, words: string, call: Call, fields: object = {}): Promise<void> {
    const { error } = await outcomeOf(call);
    const isOfClass = error instanceof (this.engine[name] as ErrorConstructor);
    const found = error && {
      name: isOfClass ? error.name : `a class other than ${name}`,
      words: error.message.includes(words) ? words : error.message,
      ...Object.fromEntries(Object.keys(fields).map((field) => [field, Object(error)[field]])),
    };
    this.expect(`the error that says "${words}"`, { name, words, ...fields }, found);
  }

  /** Each call is refused as bad input, with a message that holds its words. */
  async refuses(...cases: [words: string, call: Call][]): Promise<void> {
    for (const [words, call] of cases) await this.throws('InvalidInputError', words, call);
  }

  /** Runs a topic, and leaves nothing of it for the faults to strike. */
  async run(name: string, topic: Topic): Promise<void> {
    await this.fs.mkdir(this.dir);
    this.session.require(INVARIANT, `the edges of ${name}`, await outcomeOf(() => topic(this)));
    await this.#remove(this.dir);
  }

  async #remove(path: string): Promise<void> {
    if ((await this.fs.stat(path))?.kind === 'file') return this.fs.unlink(path);
    for (const name of await this.fs.list(path)) await this.#remove(`${path}/${name}`);
    await this.fs.rmdir(path);
  }
}

/** Lets a value of the wrong type through, as a caller in JavaScript could. */
export function bad(value: unknown): never {
  return value as never;
}

export function nested(depth: number): never {
  return bad(depth === 0 ? 1 : [nested(depth - 1)]);
}

export function put(store: Store, id: string): Promise<string> {
  return store.add({ id, type: 't', data: id });
}

export function idsOf(records: readonly { id: string }[]): string[] {
  return records.map(({ id }) => id);
}
