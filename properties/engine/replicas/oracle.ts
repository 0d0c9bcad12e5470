/** Three replicas of documents, with skewed clocks, on one simulated disk. */
import type { DocumentEvent, Hlc, Replica } from '../../../engine/index.js';
import { same } from '../../../sim/base/difference.js';
import { Client } from '../../model/driver.js';
import type { Group } from '../../model/script.js';
import type { Outcome } from '../../model/session.js';
import { closeAll, type Engine, type EngineOracle, isLater } from '../engine.js';
import { checkDocuments, checkMergeLaws } from './audit.js';
import { REPLICA_INVARIANTS, REPLICA_PROBES } from './invariants.js';
import { FIRST_MODEL, type Model, nameOf, sampleValue, versionOf, type Write } from './model.js';
import { REPLICAS, type Step, workload as schema, type Workload, workloads } from './workload.js';

const STEP_MS = 1000;
const FAR_AHEAD_MS = 3_600_000;

type Message = Model['messages'][number];

class ReplicaClient extends Client<Workload, Model, Engine> {
  readonly #replicas: Replica[] = [];
  /** The replica whose write a fault cut short, or else the first. */
  readonly #struck = REPLICAS.find((at) => at === this.model.pending?.at) ?? 0;

  async open(): Promise<{ close(): Promise<void> }> {
    for (const at of REPLICAS) await this.#open(at);
    return { close: () => closeAll(this.#replicas) };
  }

  async audit(): Promise<void> {
    for (const at of REPLICAS) this.#checkDocuments(at);
  }

  async writeAfterRecovery(): Promise<boolean> {
    await this.take([{ op: 'put', at: this.#struck, key: 'c', sample: 2 }]);
    return true;
  }

  async take([step]: Group<Step>): Promise<void> {
    const { at } = step;
    const replica = this.#replicas[at]!;
    const { nowMs, skewsMs, messages, logs, fastestMs } = this.model;
    if (step.op === 'skew') this.update({ skewsMs: skewsMs.with(at, step.ms) });
    this.update({ nowMs: nowMs + STEP_MS });
    this.update({ fastestMs: Math.max(fastestMs, ...REPLICAS.map((n) => this.#clockOf(n))) });
    switch (step.op) {
      case 'put':
      case 'delete':
        return this.#write(at, step.key, step.op === 'put' ? step.sample : null);
      case 'skew':
        return this.life.announce(`the clock of r${at} is ${step.ms / 1000} s off`);
      case 'send': {
        const events = JSON.parse(JSON.stringify(replica.events(step.skip)));
        this.update({ messages: [...messages, { writes: logs[at]!.slice(step.skip), events }] });
        return this.life.announce(`r${at} sends message ${messages.length + 1}`);
      }
      case 'deliver':
      case 'garble': {
        const number = Math.max(1, messages.length - step.back);
        const message = messages[number - 1];
        if (!message?.events.length) return;
        if (step.op === 'garble') return this.#garble(at, message.events);
        await this.#deliver(at, `message ${number}`, message);
        return this.#checkDocuments(at);
      }
      case 'restart':
        await this.perform(`close r${at}`, () => replica.close());
        await this.#open(at);
        return this.#checkDocuments(at);
      case 'rebuild': {
        const { repaired } = await this.perform(`r${at}: rebuild`, () => replica.rebuild());
        return this.expect('rebuild-agrees', 'the keys that were repaired', [], repaired);
      }
      case 'hear-the-future': {
        const future = { wallMs: this.model.fastestMs + FAR_AHEAD_MS, logical: 0 };
        const text = `r${at}: a timestamp from an hour ahead`;
        const outcome = await this.attempt(text, () => replica.tick(future));
        return this.#expectRefusal('hlc-bounded-drift', 'ClockDriftError', outcome);
      }
    }
  }

  /** Everything reaches the first replica, and from there the others. Then all must agree. */
  override async review(): Promise<void> {
    if (this.life.stage === 'setup') return;
    const sendAll = async (from: number, to: number): Promise<void> => {
      const message = { writes: this.model.logs[from]!, events: this.#replicas[from]!.events() };
      if (message.writes.length > 0) await this.#deliver(to, `all that r${from} has`, message);
    };
    for (const at of REPLICAS.slice(1)) await sendAll(at, 0);
    for (const at of REPLICAS.slice(1)) await sendAll(0, at);
    const [first, ...rest] = this.#replicas.map((replica) => replica.query().execute());
    rest.forEach((found, n) => this.expect('convergence', `r${n + 1}, to equal r0`, first, found));
    await this.audit();
    checkMergeLaws(this, this.#replicas[0]!, 'b');
  }

  /** Opens a replica, and learns from its log what became of a write of unknown outcome. */
  async #open(at: number): Promise<void> {
    const { dir, fs } = this.life;
    const clock = { now: (): number => this.#clockOf(at) };
    const options = { replica: `r${at}`, dir: `${dir}/r${at}`, fs, clock };
    this.#replicas[at] = await this.perform(`open r${at}`, () => this.means.openDocuments(options));

    const { logs, pending } = this.model;
    const found = this.#replicas[at].events().map(nameOf);
    this.life.observe(found.join());
    const log =
      pending?.at === at && same(pending.log.map(nameOf), found) ? pending.log : logs[at]!;
    this.expect('durability', `the log of r${at}`, log.map(nameOf), found, log.length > 0);
    if (pending?.at === at) this.update({ logs: logs.with(at, log), pending: undefined });
  }

  async #write(at: number, key: string, sample: number | null): Promise<void> {
    const [replica, log] = [this.#replicas[at]!, this.model.logs[at]!];
    const { name } = replica;
    const known = versionOf(log.filter((other) => other.key === key));
    const causalEvent = Math.max(0, ...log.map((other) => other.causalEvent)) + 1;
    const version = { ...known, [name]: (known[name] ?? 0) + 1 };
    const write: Write = { key, sample, replica: name, causalEvent, version };
    const heard = replica.events().map(({ timestamp }) => timestamp);
    const call = (): Promise<DocumentEvent> =>
      sample === null ? replica.delete(key) : replica.put(key, sampleValue(this.means, sample));
    const text = sample === null ? `delete ${key}` : `put ${key} = sample ${sample}`;
    const event = await this.#extend(at, [...log, write], text, call);

    this.#checkTimestamp(at, event.timestamp, heard);
    const linked = { causalEvent: event.causalEvent, version: event.version };
    const knewOthers = log.some((other) => other.replica !== name);
    this.expect('causal-linkage', 'the event', { causalEvent, version }, linked, knewOthers);
    this.#checkDocuments(at);
  }

  /** `heard` are the timestamps that the replica knew before it gave this one. */
  #checkTimestamp(at: number, stamp: Hlc, heard: readonly Hlc[]): void {
    const { stamps, fastestMs } = this.model;
    const [last, nowMs] = [stamps[at]!, this.#clockOf(at)];
    const spell = ({ wallMs, logical }: Hlc): string => `${wallMs}.${logical}`;
    const check = (id: string, holds: boolean, expected: string, mattered: boolean): void =>
      this.holds(id, holds, { expected: `a timestamp ${expected}`, found: spell(stamp) }, mattered);
    check('hlc-monotonic', isLater(stamp, last), `after ${spell(last)}`, nowMs <= last.wallMs);
    const later = heard.find((other) => !isLater(stamp, other));
    const heardAhead = heard.some(({ wallMs }) => wallMs >= nowMs);
    check('hlc-causal', !later, `after ${later && spell(later)}`, heardAhead);
    const isBounded = nowMs <= stamp.wallMs && stamp.wallMs <= fastestMs;
    check('hlc-bounded-drift', isBounded, `from ${nowMs} to ${fastestMs}`, false);
    this.update({ stamps: stamps.with(at, stamp) });
  }

  async #deliver(at: number, what: string, { writes, events }: Message): Promise<void> {
    const log = this.model.logs[at]!;
    const fresh = writes.filter((write) => !log.some((other) => nameOf(other) === nameOf(write)));
    const isOvertaken = ({ replica, causalEvent }: Write): boolean =>
      log.some((other) => other.replica === replica && other.causalEvent > causalEvent);
    if (fresh.length === 0) this.life.probe('message-repeated');
    if (fresh.some(isOvertaken)) this.life.probe('message-overtaken');
    const merge = (): Promise<unknown> => this.#replicas[at]!.merge(events);
    await this.#extend(at, [...log, ...fresh], `merge ${what}`, merge);
  }

  async #garble(at: number, events: readonly DocumentEvent[]): Promise<void> {
    const replica = this.#replicas[at]!;
    const garbled = events.with(-1, { ...events.at(-1)!, value: ['string', 'garbled'] });
    const text = `r${at}: merge a message with a garbled value`;
    const outcome = await this.attempt(text, () => replica.merge(garbled));
    this.#expectRefusal('hash-verified', 'HashMismatchError', outcome);
    const log = this.model.logs[at]!.map(nameOf);
    this.expect('hash-verified', `the log of r${at}`, log, replica.events().map(nameOf));
  }

  #expectRefusal(invariant: string, name: string, outcome: Outcome<unknown>): void {
    const found = outcome.error?.name ?? 'accepted';
    if (found !== name && this.life.metError) this.require(invariant, 'the call', outcome);
    this.expect(invariant, 'the outcome', name, found);
  }

  /** A call that takes a replica's log to `log`. If it throws, the life ends: the log is in doubt. */
  #extend<T>(at: number, log: readonly Write[], text: string, call: () => Promise<T>): Promise<T> {
    return this.perform(`r${at}: ${text}`, call, {
      begun: () => ({ pending: { at, log } }),
      acknowledged: ({ logs }) => ({ logs: logs.with(at, log), pending: undefined }),
    });
  }

  #checkDocuments(at: number): void {
    checkDocuments(this, this.#replicas[at]!, this.model.logs[at]!);
  }

  #clockOf(at: number): number {
    return this.model.nowMs + this.model.skewsMs[at]!;
  }
}

export const REPLICATION: EngineOracle<Workload, Model> = {
  invariants: REPLICA_INVARIANTS,
  probes: REPLICA_PROBES,
  workloads,
  schema,
  initial: FIRST_MODEL,
  Client: ReplicaClient,
};
