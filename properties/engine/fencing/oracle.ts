/** Rival writers on the simulated object store, with pauses and deaths. Under `overlap` they all run at once. */
import type { Life } from '../../../sim/record/subject.js';
import { Client } from '../../model/driver.js';
import type { Group } from '../../model/script.js';
import type { Engine, EngineOracle } from '../engine.js';
import { FENCING_INVARIANTS, FENCING_PROBES } from './invariants.js';
import { FIRST_MODEL, type Model } from './model.js';
import { BYSTANDER, type Step, workload as schema, type Workload, workloads } from './workload.js';
import { type Claims, Writer } from './writer.js';

const READER = BYSTANDER + 1;

/** One writer's steps, which it takes in order. */
interface Lane {
  writer: Writer;
  /** Resolves when the writer's last step has ended. */
  ended: Promise<unknown>;
  /** Resolves when that step has ended or stalled. */
  rests: Promise<unknown>;
  /** For a writer that is to stall: the index of the step before which it goes on. */
  wakeAt?: number;
  wake?(): void;
}

class Rivals extends Client<Workload, Model, Engine> {
  readonly #lanes = new Map<number, Lane>();
  /** Of the shared namespace, and of the bystander's. */
  readonly #claims = [0, 1].map((): Claims => ({ begun: 0, underWay: 0, done: 0 }));
  readonly #auditor = this.#hire(0);
  #taken = 0;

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

  async take([step]: Group<Step>): Promise<void> {
    const { life } = this;
    const [lanes, index] = [this.#lanes, this.#taken++];
    const number = step.op === 'pin' || step.op === 'unpin' ? READER : step.writer;
    for (const [other, lane] of lanes) {
      if (lane.wakeAt === index || other === number) await this.#wake(lane);
    }
    const idle = Promise.resolve();
    const before = lanes.get(number) ?? { writer: this.#hire(number), ended: idle, rests: idle };
    const lane = start(life, before, step);
    if (step.stall) lane.wakeAt = index + 1 + (step.stall.steps ?? Infinity);
    const dies = step.stall && step.stall.steps === undefined;
    const { rests } = lane;
    lanes.set(number, dies ? { writer: this.#hire(number), ended: rests, rests } : lane);
    await (life.overlap ? Promise.race([life.pause(), rests]) : rests);
  }

  override async review(): Promise<void> {
    for (const lane of this.#lanes.values()) await this.#wake(lane);
    await Promise.all([...this.#lanes.values()].map(({ ended }) => ended));
  }

  async #wake(lane: Lane): Promise<void> {
    lane.wake?.();
    if (!this.life.overlap) await lane.ended;
  }

  #hire(number: number): Writer {
    return new Writer(this, this.means, number, this.#claims[number === BYSTANDER ? 1 : 0]!);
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
  // Whoever waits for the lane next hears of a violation. Until then the rejection must not count as unhandled.
  const rests = Promise.race([ended, stalls]);
  rests.catch(() => {});
  return { writer, ended, rests, wake };
}

export const FENCING: EngineOracle<Workload, Model> = {
  invariants: FENCING_INVARIANTS,
  probes: FENCING_PROBES,
  workloads,
  schema,
  initial: FIRST_MODEL,
  // No step waits for another writer's, so steps overlap without being grouped.
  overlap: { groups: (steps) => steps.map((step) => [step]), invariant: 'recovery' },
  Client: Rivals,
};
