/**
 * A store that is open in several processes, behind the face of one. The oracle calls it as it
 * calls any store, and each call is dealt to one of the processes.
 */
import type { Call } from '../../fs-fault/kernel/recorder.js';
import { isError } from '../../sim/base/describe.js';
import { type Peer, PeerEnded } from '../../sim/process/peers/peer.js';
import { LATE_MS, STALL_MS } from '../../sim/process/peers/peers.js';
import type { SimulatedProcess } from '../../sim/process/process.js';
import type { Life } from '../../sim/record/subject.js';
import { Refusal, type Sharing } from '../model/sharing.js';
import { GIVES_HANDLE, GIVES_ITEMS, METHODS } from './methods.js';

type Target = Record<string, (...args: unknown[]) => unknown>;

/** One process, and its hold on the store. */
interface Seat {
  readonly peer: Peer;
  /** Resolves to the error, if the process could not open the store. */
  readonly opened: Promise<Error | undefined>;
  /** How many calls have been dealt to it, and have not ended. */
  calls: number;
}

/** Stands for an object that lives in another process. Each run of that process has an object of its own for it. */
class Handle {
  readonly objects = new WeakMap<SimulatedProcess, Target>();

  /** Gives the methods of the object. */
  keep(process: SimulatedProcess, object: unknown): string[] {
    const target: Target = Object(object);
    this.objects.set(process, target);
    return METHODS.filter((method) => typeof target[method] === 'function');
  }
}

export class SharedStore implements Sharing {
  failures = 0;
  onDeath: (() => void) | undefined;
  readonly #seats: (Seat | undefined)[];
  readonly #store = new Handle();
  #methods: string[] = [];
  /** The seat that gets the next call. It moves on after each write, so that one process meets what another did. */
  #turn = 0;
  #only: Seat | undefined;
  #reviving: Promise<void> | undefined;
  #isClosing = false;

  constructor(
    private readonly life: Life<unknown>,
    processes: number,
    private readonly openIn: (process: SimulatedProcess) => Promise<object>,
  ) {
    this.#seats = Array.from({ length: processes });
    // A process that was refused comes back when a stalled holder's lock may have expired.
    life.peers.onStall = () => void life.peers.rest(LATE_MS).then(() => this.#fill());
  }

  /** Under `overlap` the work begins once one process has the store open, while the others open it. */
  async open(): Promise<object> {
    const { life } = this;
    life.noteOverlap();
    if (life.overlap) await this.#fill();
    else for (const place of this.#seats.keys()) await this.#start(place).opened;
    (await this.#take()).calls--;
    const face = faceOf(this.#methods, (method, args) => this.#deal(method, args));
    return { ...face, close: () => this.#close() };
  }

  async inEach(action: () => Promise<void>): Promise<void> {
    (await this.#take()).calls--;
    for (const seat of this.#taken) {
      if (await seat.opened) continue;
      this.#only = seat;
      await action();
    }
    this.#only = undefined;
  }

  get #taken(): Seat[] {
    return this.#seats.filter((seat) => seat !== undefined);
  }

  /** Starts a process in each free seat. Resolves when one has opened the store, or none could. */
  async #fill(): Promise<void> {
    if (this.#isClosing) return;
    const free = [...this.#seats.keys()].filter((place) => !this.#seats[place]);
    const openings = free.map((place) => this.#start(place).opened);
    const successes = openings.map(async (opened) => (await opened) && Promise.reject());
    await Promise.any(successes).catch(() => {});
  }

  #start(place: number): Seat {
    const { life } = this;
    const peer = life.peers.start();
    const leave = (): boolean => {
      const isSeated = this.#seats[place] === seat;
      if (isSeated) this.#seats[place] = undefined;
      return isSeated;
    };
    const open = async (): Promise<Error | undefined> => {
      const returned = life.invoke('open', true);
      life.peers.dealing()(peer);
      try {
        const store = this.#store;
        this.#methods = await peer.ask(async (own) => store.keep(own, await this.openIn(own)));
        if (this.#taken.length > 1) life.probe('open-in-several');
        return void returned();
      } catch (thrown) {
        const error = isError(thrown) ? thrown : new Error(String(thrown));
        returned(`${error.name}: ${error.message}`);
        if (error instanceof PeerEnded) return (died(), error);
        leave();
        if (this.#taken.length > 0) life.probe('second-process-refused');
        void peer.stop();
        return error;
      }
    };
    const died = (): void => {
      if (!leave()) return;
      this.onDeath?.();
      void this.#fill();
    };
    const seat: Seat = { peer, opened: open(), calls: 0 };
    void peer.ended.then(died);
    return (this.#seats[place] = seat);
  }

  /** Gives a seat that has the store open, with the call counted. Throws if no process can open it, even alone. */
  async #take(): Promise<Seat> {
    for (;;) {
      const inTurn = [...this.#seats.slice(this.#turn), ...this.#seats.slice(0, this.#turn)];
      const [first] = inTurn
        .filter((seat): seat is Seat => seat !== undefined && !seat.peer.ending)
        .toSorted((a, b) => a.calls - b.calls);
      const seat = this.#only?.peer.ending ? first : (this.#only ?? first);
      if (!seat) {
        await (this.#reviving ??= this.#revive().finally(() => (this.#reviving = undefined)));
        continue;
      }
      seat.calls++;
      if (!(await seat.opened)) return seat;
    }
  }

  /** Rivals may all have been refused because of each other, and a dead process's lock may take time to expire. */
  async #revive(): Promise<void> {
    const { peers } = this.life;
    // This also lets the news of a death come in.
    await peers.rest(0);
    if (this.#taken.length === 0 && peers.isTroubled) {
      await peers.rest(STALL_MS);
      await this.#fill();
    }
    if (this.#taken.length > 0) return;
    const error = await this.#start(0).opened;
    if (error && !(error instanceof PeerEnded)) throw error;
  }

  async #deal(method: string, args: unknown[]): Promise<unknown> {
    const dealTo = this.life.peers.dealing();
    const seat = await this.#take().catch((error) => (this.failures++, Promise.reject(error)));
    dealTo(seat.peer);
    const { calls } = seat.peer;
    const first = calls.length;
    try {
      return await this.#call(seat.peer, this.#store, method, args);
    } finally {
      seat.calls--;
      // A `get` may write too, to take a lock. An audit that changed hands at each key could take hours.
      const hasWritten =
        method !== 'get' && calls.slice(first).some(({ name }) => ['write', 'put'].includes(name));
      const place = this.#seats.indexOf(seat);
      if (hasWritten && place >= 0) this.#turn = (place + 1) % this.#seats.length;
    }
  }

  async #call(peer: Peer, handle: Handle, method: string, args: unknown[]): Promise<unknown> {
    const [first, result] = [peer.calls.length, new Handle()];
    try {
      const value = await peer.ask(async (process) => {
        const given = await handle.objects.get(process)?.[method]?.(...structuredClone(args));
        if (GIVES_HANDLE.includes(method)) return result.keep(process, given);
        if (!GIVES_ITEMS.includes(method)) return given;
        const items: unknown[] = [];
        for await (const item of (given ?? []) as unknown[]) items.push(item);
        return items;
      });
      if (!GIVES_HANDLE.includes(method)) return value;
      return faceOf(value as string[], (...call) => this.#call(peer, result, ...call));
    } catch (error) {
      this.failures++;
      const isFair = this.life.peers.isTroubled || metLock(peer.calls.slice(first));
      throw isFair ? new Refusal(error) : error;
    }
  }

  async #close(): Promise<void> {
    this.#isClosing = true;
    const close = async ({ peer, opened }: Seat): Promise<void> => {
      if (await opened) return;
      await this.#call(peer, this.#store, 'close', []).catch((error) => {
        if (!(error instanceof Refusal)) throw error;
      });
      await peer.stop();
    };
    await Promise.all(this.#taken.map(close));
  }
}

function faceOf(methods: string[], call: (method: string, args: unknown[]) => unknown): Target {
  return Object.fromEntries(methods.map((method) => [method, (...args) => call(method, args)]));
}

/** Whether these calls found a name taken, and then read no other file. That is how a busy lock looks. */
function metLock(calls: readonly Call[]): boolean {
  const place = calls.findLastIndex(({ error }) => error === 'EEXIST');
  const lock = calls[place]?.to ?? calls[place]?.path;
  const readsData = ({ name, path }: Call): boolean =>
    name === 'read' && !path.startsWith(`${lock}`);
  return lock !== undefined && !calls.slice(place).some(readsData);
}
