/**
 * The one lifecycle of every store under test. Each life opens the store and does what its stage
 * calls for, then closes it. An oracle says how to do each part, and never in which order.
 */
import type { Arbitrary } from 'fast-check';
import { describeError } from '../../sim/base/describe.js';
import { InconclusiveError } from '../../sim/base/inconclusive.js';
import { STALL_MS } from '../../sim/process/peers/peers.js';
import type { Behaviour, Life } from '../../sim/record/subject.js';
import { keptApart, pairsIn } from './apart.js';
import type { Group, Script } from './script.js';
import { Session, STOP } from './session.js';
import type { Sharing } from './sharing.js';

type StepIn<Workload extends Script> = Workload['work'][number];

/** An oracle's hold on the store during one life. `Means` is what it takes to open the store. */
export abstract class Client<Workload extends Script, Model, Means> extends Session<Model> {
  constructor(
    life: Life<Model>,
    readonly means: Means,
    readonly workload: Workload,
  ) {
    super(life);
  }

  /** False once the client knows too little of the store to judge a further step. */
  canGoOn(): boolean {
    return true;
  }

  /** Gives the way to close the store, if there is one. */
  abstract open(): Promise<{ close?(): unknown }>;
  /** Reads all that the store holds, and judges it. */
  abstract audit(): Promise<void>;
  /** Makes one write, and judges it. Gives whether the store took it. */
  abstract writeAfterRecovery(): Promise<boolean>;
  /** Takes one step or, under `overlap`, one of the oracle's groups. */
  abstract take(group: Group<StepIn<Workload>>): Promise<void>;
  /** Judges the store once the steps are over. */
  review?(): Promise<void>;
}

/** How to work one kind of store, and how to judge it. */
export interface Oracle<Workload extends Script, Model, Means> {
  readonly workloads: readonly Arbitrary<Workload>[];
  readonly schema: { parse(data: unknown): Workload };
  readonly initial: Model;
  /** Equal for models that accept the same states. By default, the model as JSON. */
  expectation?(model: Model): string;
  /** What changes in the model when one of several processes dies. */
  bereft?(model: Model): Partial<Model>;
  /** What changes in the model once the store has closed, and once all that the setup wrote has settled on disk. */
  closed?(model: Model): Partial<Model>;
  settled?(model: Model): Partial<Model>;
  /**
   * For steps that depend on what the store holds: each life begins with an audit. By default the
   * work begins with no read, since a read would help a store that loads its data late.
   */
  readonly alwaysAudits?: boolean;
  /** Left out, no two steps are ever in flight together. */
  readonly overlap?: {
    groups(steps: readonly StepIn<Workload>[]): Group<StepIn<Workload>>[];
    /** What a store violates if overlap alone makes it hang or die. */
    readonly invariant: string;
  };
  readonly Client: new (
    life: Life<Model>,
    means: Means,
    workload: Workload,
  ) => Client<Workload, Model, Means>;
}

/** Provides the means for one life. `work` gives all that decides what `job` will ask of the store. */
export type Host<Means> = (
  life: Life<unknown>,
  work: () => unknown,
  job: (means: Means, sharing?: Sharing) => Promise<void>,
) => Promise<void>;

export function drive<Workload extends Script, Model, Means>(
  oracle: Oracle<Workload, Model, Means>,
  host: Host<Means>,
): Behaviour<Workload, Model> {
  const { workloads, overlap, expectation = (model) => JSON.stringify(model) } = oracle;

  async function live(client: Client<Workload, Model, Means>, sharing?: Sharing): Promise<void> {
    const { life, workload } = client;
    if (sharing) sharing.onDeath = () => client.update(oracle.bereft?.(life.model));
    const store = await client.open();
    if (client.isReopened || oracle.alwaysAudits) await client.audit();

    if (life.stage === 'recover') {
      const mayWrite = !client.isDamaged && client.canGoOn();
      if (mayWrite && (await client.writeAfterRecovery())) client.count('recovery');
    } else if (life.stage !== 'inspect') {
      await takeSteps(client, workload[life.stage] ?? []);
      if (sharing) await getOn(client, sharing);
    }

    const closing = { quiet: true, acknowledged: oracle.closed };
    if (store.close) await client.perform('close', () => store.close?.(), closing);
    if (life.stage !== 'setup') return;
    client.update(oracle.settled?.(life.model));
    life.observe('all of it settles');
  }

  async function takeSteps(
    client: Client<Workload, Model, Means>,
    steps: Workload['work'],
  ): Promise<void> {
    const { life } = client;
    const grouped =
      life.overlap && overlap ? keptApart(overlap.groups(steps), life.amendments) : undefined;
    for (const group of grouped ?? steps.map((step) => [step] as const)) {
      if (!client.canGoOn()) break;
      if (client.workload.long?.idleBefore.has(group[0])) await client.life.idle();
      const delay = overlap && life.delay();
      if (delay) await delay;
      client.isAlone = group.length === 1;
      await client.take(group);
    }
    client.isAlone = true;
    await client.review?.();
  }

  return {
    workloads,
    expectation,
    delays: overlap !== undefined,
    parse: (data) => oracle.schema.parse(data),
    withoutResume: (all) =>
      [all.resume, [...all.work, ...all.resume]].map((work) => ({ ...all, work, resume: [] })),
    overlapsIn: ({ work, resume }) =>
      pairsIn([work, resume].flatMap((steps) => overlap?.groups(steps) ?? [])),
    hasSetup: ({ setup = [] }) => setup.length > 0,
    initialModel: () => oracle.initial,
    live: (life, workload) =>
      host(
        life,
        () => [workload, expectation(life.model)],
        (means, sharing) =>
          untilStopped(life, live(new oracle.Client(life, means, workload), sharing)),
      ),
    survival({ faults, metError, overlap: isOverlapped, isShared }) {
      if (faults.includes('corruption')) return 'corruption-detection';
      const isRace =
        overlap && isOverlapped && faults.includes('overlap') && !metError && !isShared;
      return isRace ? overlap.invariant : 'recovery';
    },
  };
}

/**
 * Among several processes any write may be refused, so a store that refused them all would hold.
 * Once the contention is over, and at the latest when a lock has had time to expire, some process must take one.
 */
async function getOn<Model>(
  client: Pick<Client<Script, Model, unknown>, 'life' | 'canGoOn' | 'writeAfterRecovery' | 'count'>,
  sharing: Sharing,
): Promise<void> {
  const { life } = client;
  if (life.metError || (sharing.failures === 0 && !life.peers.isTroubled)) return;
  let [hasGotOn, isLeftOut] = [false, false];
  const write = async (): Promise<void> => {
    const { failures } = sharing;
    if (!client.canGoOn()) return void (isLeftOut = true);
    await client.writeAfterRecovery();
    hasGotOn ||= sharing.failures === failures;
  };
  let found = 'each process refuses it';
  const tryEach = (): Promise<unknown> =>
    sharing.inEach(write).catch((error) => {
      if (error === STOP || error instanceof InconclusiveError) throw error;
      found = `no process can open the store: ${describeError(error)}`;
    });
  await tryEach();
  if (!hasGotOn && !isLeftOut) await life.peers.rest(STALL_MS).then(tryEach);
  // An injected error can strike these very writes, and a store may refuse all that follow it.
  if (!hasGotOn && (life.metError || isLeftOut)) return;
  const expected = 'a write to succeed, with nothing else under way';
  client.count('recovery', hasGotOn ? undefined : { expected, found });
}

async function untilStopped(life: Life<unknown>, job: Promise<void>): Promise<void> {
  try {
    await job;
  } catch (error) {
    if (error instanceof InconclusiveError) life.refuse(error.reason, error.cure);
    if (error !== STOP) throw error;
  }
}
