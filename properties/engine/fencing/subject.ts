/** Rival writers on the simulated object store, with pauses and deaths. Under `overlap` they all run at once. */
import type { Life, Subject } from '../../../sim/record/subject.js';
import type { Engine } from '../engine.js';
import { asJson, Referee, survival, untilStopped } from '../../model/referee.js';
import { FENCING_INVARIANTS, FENCING_PROBES } from './invariants.js';
import { FIRST_MODEL, type Model } from './model.js';
import { BYSTANDER, type Step, workload as schema, type Workload, workloads } from './workload.js';
import { type Claims, Writer } from './writer.js';

const READER = BYSTANDER + 1;

export function fencingSubject(name: string, engine: Engine): Subject<Workload, Model> {
  return {
    name,
    invariants: FENCING_INVARIANTS,
    probes: FENCING_PROBES,
    hermetic: true,
    resumes: true,
    workloads,
    parse: (data) => schema.parse(data),
    hasSetup: () => false,
    initialModel: () => FIRST_MODEL,
    expectation: asJson,
    survival,
    live: (life, workload) => untilStopped(live(life, engine, workload)),
  };
}

async function live(life: Life<Model>, engine: Engine, workload: Workload): Promise<void> {
  const referee = new Referee(life);
  const [shared, own] = [0, 1].map((): Claims => ({ begun: 0, underWay: 0, done: 0 }));
  const hire = (number: number): Writer =>
    new Writer(referee, engine, number, number === BYSTANDER ? own! : shared!);
  if (life.stage === 'work' || life.stage === 'resume')
    return runSteps(life, workload[life.stage], hire);

  const op = life.stage === 'recover' && !referee.isDamaged ? 'commit' : 'open';
  await hire(0).take({ op });
  if (life.model.commits.some(({ writer }) => writer === BYSTANDER))
    await hire(BYSTANDER).take({ op: 'open' });
  await hire(READER).checkPin();
  referee.check('recovery', undefined);
}

interface Lane {
  writer: Writer;
  /** Its last step: when that has ended, and when it has ended or stalled. */
  ended: Promise<unknown>;
  rests: Promise<unknown>;
  /** The step before which it goes on, if it is to stall. */
  wakeAt?: number;
  wake?(): void;
}

async function runSteps(
  life: Life<Model>,
  steps: readonly Step[],
  hire: (number: number) => Writer,
): Promise<void> {
  const idle = Promise.resolve();
  const lanes = new Map<number, Lane>();
  const wake = async (lane: Lane): Promise<void> => {
    lane.wake?.();
    if (!life.overlap) await lane.ended;
  };
  for (const [index, step] of steps.entries()) {
    const number = step.op === 'pin' || step.op === 'unpin' ? READER : step.writer;
    for (const [other, lane] of lanes)
      if (lane.wakeAt === index || other === number) await wake(lane);
    const previous = lanes.get(number) ?? { writer: hire(number), ended: idle, rests: idle };
    const lane = start(life, previous, step);
    if (step.stall) lane.wakeAt = index + 1 + (step.stall.steps ?? Infinity);
    const dies = step.stall && step.stall.steps === undefined;
    lanes.set(number, dies ? { writer: hire(number), ended: lane.rests, rests: lane.rests } : lane);
    await (life.overlap ? Promise.race([life.pause(), lane.rests]) : lane.rests);
  }
  for (const lane of lanes.values()) await wake(lane);
  await Promise.all([...lanes.values()].map(({ ended }) => ended));
}

function start(life: Life<Model>, { writer, ended: turn }: Lane, step: Step): Lane {
  let wake!: () => void;
  let stalled!: () => void;
  const woken = new Promise<void>((resolve) => (wake = resolve));
  const stalls = new Promise<void>((resolve) => (stalled = resolve));
  const wait = (): Promise<void> => {
    const dies = step.stall?.steps === undefined;
    life.announce(
      `${writer.number === READER ? 'the reader' : `writer ${writer.number}`} ${dies ? 'dies' : 'stalls'}`,
    );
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
