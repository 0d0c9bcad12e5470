/** Takes three replicas through their steps. */
import type { DocumentEvent, Replica } from '../../../engine/index.js';
import type { Life } from '../../../sim/record/subject.js';
import { same } from '../../model/difference.js';
import type { Engine } from '../engine.js';
import { isLater } from '../hlc-order.js';
import { type Outcome, Referee } from '../../model/referee.js';
import { checkDocuments, checkMergeLaws } from './audit.js';
import { type Model, nameOf, sampleValue, versionOf, type Write } from './model.js';
import { REPLICAS, type Step } from './workload.js';

const STEP_MS = 1000;
const FAR_AHEAD_MS = 3_600_000;

export class ReplicaSession extends Referee<Model> {
  readonly #replicas: Replica[] = [];

  constructor(
    life: Life<Model>,
    private readonly engine: Engine,
  ) {
    super(life);
  }

  async open(at: number): Promise<void> {
    const { life, engine } = this;
    const options = {
      replica: `r${at}`,
      dir: `${life.dir}/r${at}`,
      fs: life.fs,
      clock: { now: () => this.#clockOf(at) },
    };
    const replica = this.require(
      'recovery',
      'open',
      await this.attempt(`open r${at}`, () => engine.openDocuments(options)),
    );
    this.#replicas[at] = replica;

    const { logs, pending } = this.model;
    const found = replica.events().map(nameOf);
    life.observe(found.join());
    const log =
      pending?.at === at && same(pending.log.map(nameOf), found) ? pending.log : logs[at]!;
    this.expect('durability', `the log of r${at}`, log.map(nameOf), found, log.length > 0);
    if (pending?.at === at) this.update({ logs: logs.with(at, log), pending: undefined });
    checkDocuments(this, engine, replica, log);
  }

  async take(step: Step): Promise<void> {
    const { at } = step;
    const replica = this.#replicas[at]!;
    const { nowMs, skewsMs, messages, logs } = this.model;
    this.update({
      nowMs: nowMs + STEP_MS,
      skewsMs: step.op === 'skew' ? skewsMs.with(at, step.ms) : skewsMs,
    });
    this.update({
      fastestMs: Math.max(this.model.fastestMs, ...REPLICAS.map((n) => this.#clockOf(n))),
    });
    switch (step.op) {
      case 'put':
      case 'delete':
        return this.#write(at, step.key, step.op === 'put' ? step.sample : null);
      case 'skew':
        return this.life.announce(`the clock of r${at} is ${step.ms / 1000} s off`);
      case 'send':
        this.update({
          messages: [
            ...messages,
            {
              writes: logs[at]!.slice(step.skip),
              events: JSON.parse(JSON.stringify(replica.events(step.skip))),
            },
          ],
        });
        return this.life.announce(`r${at} sends message ${messages.length + 1}`);
      case 'deliver':
      case 'garble': {
        const number = Math.max(1, messages.length - step.back);
        const message = messages[number - 1];
        if (!message?.events.length) return;
        if (step.op === 'garble') return this.#garble(at, message.events);
        return this.#deliver(at, `message ${number}`, message);
      }
      case 'restart':
        this.require(
          'recovery',
          'close',
          await this.attempt(`close r${at}`, () => replica.close()),
        );
        return this.open(at);
      case 'rebuild': {
        const { repaired } = this.require(
          'recovery',
          'rebuild',
          await this.attempt(`r${at}: rebuild`, () => replica.rebuild()),
        );
        return this.expect('rebuild-agrees', 'the keys that were repaired', [], repaired);
      }
      case 'hear-the-future': {
        const future = { wallMs: this.model.fastestMs + FAR_AHEAD_MS, logical: 0 };
        const outcome = await this.attempt(`r${at}: a timestamp from an hour ahead`, () =>
          replica.tick(future),
        );
        return this.#expectRefusal('hlc-bounded-drift', 'ClockDriftError', outcome);
      }
    }
  }

  /** Everything reaches the first replica, and from there the others. */
  async heal(): Promise<void> {
    const others = REPLICAS.slice(1);
    for (const [from, to] of [...others.map((n) => [n, 0]), ...others.map((n) => [0, n])] as [
      number,
      number,
    ][]) {
      const writes = this.model.logs[from]!;
      if (writes.length > 0)
        await this.#deliver(
          to,
          `all that r${from} has`,
          { writes, events: this.#replicas[from]!.events() },
          false,
        );
    }
    const [first, ...rest] = this.#replicas.map((replica) => replica.query().execute());
    for (const [n, documents] of rest.entries())
      this.expect('convergence', `r${n + 1}, to equal r0`, first, documents);
    for (const at of REPLICAS)
      checkDocuments(this, this.engine, this.#replicas[at]!, this.model.logs[at]!);
    checkMergeLaws(this, this.engine, this.#replicas[0]!, 'b');
  }

  async #write(at: number, key: string, sample: number | null): Promise<void> {
    const replica = this.#replicas[at]!;
    const { name } = replica;
    const log = this.model.logs[at]!;
    const known = versionOf(log.filter((other) => other.key === key));
    const causalEvent = Math.max(0, ...log.map((other) => other.causalEvent)) + 1;
    const version = { ...known, [name]: (known[name] ?? 0) + 1 };
    const write: Write = { key, sample, replica: name, causalEvent, version };
    const [last, heard] = [
      this.model.stamps[at]!,
      replica.events().map(({ timestamp }) => timestamp),
    ];
    const call = (): Promise<DocumentEvent> =>
      sample === null ? replica.delete(key) : replica.put(key, sampleValue(this.engine, sample));
    const text = sample === null ? `delete ${key}` : `put ${key} = sample ${sample}`;
    const event = await this.#extend(at, [...log, write], text, call);

    const { timestamp } = event;
    const nowMs = this.#clockOf(at);
    const stamp = (one: typeof timestamp): string => `${one.wallMs}.${one.logical}`;
    const unless = (
      holds: boolean,
      expected: string,
    ): { expected: string; found: string } | undefined =>
      holds ? undefined : { expected: `a timestamp ${expected}`, found: stamp(timestamp) };
    this.check(
      'hlc-monotonic',
      unless(isLater(timestamp, last), `after ${stamp(last)}`),
      nowMs <= last.wallMs,
    );
    const later = heard.find((other) => !isLater(timestamp, other));
    this.check(
      'hlc-causal',
      unless(!later, `after ${later && stamp(later)}`),
      heard.some(({ wallMs }) => wallMs >= nowMs),
    );
    const { fastestMs } = this.model;
    this.check(
      'hlc-bounded-drift',
      unless(
        nowMs <= timestamp.wallMs && timestamp.wallMs <= fastestMs,
        `from ${nowMs} to ${fastestMs}`,
      ),
      false,
    );
    this.update({ stamps: this.model.stamps.with(at, timestamp) });
    const linked = { causalEvent: event.causalEvent, version: event.version };
    this.expect(
      'causal-linkage',
      'the event',
      { causalEvent, version },
      linked,
      log.some((other) => other.replica !== name),
    );
    checkDocuments(this, this.engine, replica, this.model.logs[at]!);
  }

  async #deliver(
    at: number,
    what: string,
    { writes, events }: Model['messages'][number],
    isChecked = true,
  ): Promise<void> {
    const log = this.model.logs[at]!;
    const fresh = writes.filter((write) => !log.some((other) => nameOf(other) === nameOf(write)));
    if (fresh.length === 0) this.life.probe('message-repeated');
    if (
      fresh.some((write) =>
        log.some(
          (other) => other.replica === write.replica && other.causalEvent > write.causalEvent,
        ),
      )
    )
      this.life.probe('message-overtaken');
    await this.#extend(at, [...log, ...fresh], `merge ${what}`, () =>
      this.#replicas[at]!.merge(events),
    );
    if (isChecked) checkDocuments(this, this.engine, this.#replicas[at]!, this.model.logs[at]!);
  }

  async #garble(at: number, events: readonly DocumentEvent[]): Promise<void> {
    const replica = this.#replicas[at]!;
    const garbled = events.with(-1, { ...events.at(-1)!, value: ['string', 'garbled'] });
    const outcome = await this.attempt(`r${at}: merge a message with a garbled value`, () =>
      replica.merge(garbled),
    );
    this.#expectRefusal('hash-verified', 'HashMismatchError', outcome);
    this.expect(
      'hash-verified',
      `the log of r${at}`,
      this.model.logs[at]!.map(nameOf),
      replica.events().map(nameOf),
    );
  }

  #expectRefusal(invariant: string, name: string, outcome: Outcome<unknown>): void {
    if (outcome.error?.name !== name && this.life.metError)
      this.require(invariant, 'the call', outcome);
    this.expect(invariant, 'the outcome', name, outcome.error?.name ?? 'accepted');
  }

  /** A call that takes a replica's log to `log`. If it throws, the session ends: the log is in doubt. */
  async #extend<T>(
    at: number,
    log: readonly Write[],
    text: string,
    call: () => Promise<T>,
  ): Promise<T> {
    this.update({ pending: { at, log } });
    const outcome = await this.attempt(`r${at}: ${text}`, call, ({ error }) => {
      if (!error) this.update({ logs: this.model.logs.with(at, log), pending: undefined });
    });
    return this.require('recovery', text, outcome);
  }

  #clockOf(at: number): number {
    return this.model.nowMs + this.model.skewsMs[at]!;
  }
}
