/** Rival writers on the simulated object store, with pauses and deaths. Under `overlap` they all run at once. */
import type { Life, Subject } from '../../../sim/record/subject.js';
import type { Client, Oracle } from '../../model/driver.js';
import { Session } from '../../model/session.js';
import { type Engine, engineSubject } from '../engine.js';
import { FENCING_INVARIANTS as invariants, FENCING_PROBES as probes } from './invariants.js';
import { FIRST_MODEL, type Model } from './model.js';
import { BYSTANDER, type Step, workload as schema, type Workload, workloads } from './workload.js';
import { type Claims, Writer } from './writer.js';

const READER = BYSTANDER + 1;

const ORACLE: Oracle<Workload, Model, Step, Engine> = {
  workloads,
  schema,
  initial: FIRST_MODEL,
  // No step waits for another writer's, so steps overlap without being grouped.
  overlap: { groups: (steps) => steps.map((step) => [step]), invariant: 'recovery' },
  client: (life, engine) => new Rivals(life, engine),
};

export function fencingSubject(name: string, engine: Engine): Subject<Workload, Model> {
  return engineSubject({ name, invariants, probes }, ORACLE, engine);
}

/** One writer's steps, which it takes in order. */
interface Lane {
  writer: Writer;
  /** When its last step has ended, and when that has ended or stalled. */
  ended: Promise<unknown>;
  rests: Promise<unknown>;
  /** The step before which it goes on, if it is to stall. */
  wakeAt?: number;
  wake?(): void;
}

class Rivals extends Session<Model> implements Client<Model, Step> {
  readonly #lanes = new Map<number, Lane>();
  /** Of the shared namespace, and of the bystander's. */
  readonly #claims = [0, 1].map((): Claims => ({ begun: 0, underWay: 0, done: 0 }));
  readonly #auditor: Writer;
  #taken = 0;

  constructor(
    life: Life<Model>,
    private readonly engine: Engine,
  ) {
    super(life);
    this.#auditor = this.#hire(0);
  }

  /** Each writer opens the namespace when it first needs to, and none closes it: each may be fenced by then. */
  async open(): Promise<object> {
    return {};
  }

  async audit(): Promise<void> {
    await this.#auditor.take({ op: 'open' });
    const hasBystander = this.model.commits.some(({ writer }) => writer === BYSTANDER);
    if (hasBystander) await this.#hire(BYSTANDER).take({ op: 'open' });
    await this.#hire(READER).checkPin();
  }

  async writeAfterRecovery(): Promise<boolean> {
    await this.#auditor.take({ op: 'commit' });
    return typeof this.model.commits.at(-1)?.outcome === 'number';
  }

  async take([step]: readonly [Step, ...Step[]]): Promise<void> {
    const [{ life }, lanes, index] = [this, this.#lanes, this.#taken++];
    const number = step.op === 'pin' || step.op === 'unpin' ? READER : step.writer;
    for (const [other, lane] of lanes) {
      if (lane.wakeAt === index || other === number) await this.#wake(lane);
    }
    const idle = Promise.resolve();
    const lane = start(
      life,
      lanes.get(number) ?? { writer: this.#hire(number), ended: idle, rests: idle },
      step,
    );
    if (step.stall) lane.wakeAt = index + 1 + (step.stall.steps ?? Infinity);
    const dies = step.stall && step.stall.steps === undefined;
    const { rests } = lane;
    lanes.set(number, dies ? { writer: this.#hire(number), ended: rests, rests } : lane);
    await (life.overlap ? Promise.race([life.pause(), rests]) : rests);
  }

  async review(): Promise<void> {
    for (const lane of this.#lanes.values()) await this.#wake(lane);
    await Promise.all([...this.#lanes.values()].map(({ ended }) => ended));
  }

  async #wake(lane: Lane): Promise<void> {
    lane.wake?.();
    if (!this.life.overlap) await lane.ended;
  }

  #hire(number: number): Writer {
    return new Writer(this, this.engine, number, this.#claims[number === BYSTANDER ? 1 : 0]!);
  }
}

function start(life: Life<Model>, { writer, ended: turn }: Lane, step: Step): Lane {
  let wake!: () => void;
  let stalled!: () => void;
  const woken = new Promise<void>((resolve) => (wake = resolve));
  const stalls = new Promise<void>((resolve) => (stalled = resolve));
  const wait = (): Promise<void> => {
    const dies = step.stall?.steps === undefined;
    const who = writer.number === READER ? 'the reader' : `writer ${writer.number}`;
    life.announce(`${who} ${dies ? 'dies' : 'stalls'}`);
    if (dies) life.probe('writer-died');
    stalled();
    return woken;
  };
  const ended = turn.then(() => {
    writer.line.beginStep(step.stall && { request: step.stall.request, wait });
    return writer.take(step);
  });
  // Whoever waits for it next hears of a violation. Until then it must not count as unhandled.
  const rests = Promise.race([ended, stalls]);
  rests.catch(() => {});
  return { writer, ended, rests, wake };
}
