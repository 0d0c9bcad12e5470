/**
 * The one lifecycle of every store under test. Each life opens the store and does what its stage
 * calls for, then closes it. An oracle says how to do each part, and never in which order.
 */
import type { Arbitrary } from 'fast-check';
import { InconclusiveError } from '../../sim/base/inconclusive.js';
import type { Behaviour, Immunity, Life } from '../../sim/record/subject.js';
import { type Session, STOP } from './session.js';

/** The steps of each stage. A workload may hold more, such as the options of the store. */
export interface Script<Step> {
  readonly setup?: readonly Step[] | undefined;
  readonly work: readonly Step[];
  readonly resume: readonly Step[];
}

/** An oracle's hold on the store during one life. */
export interface Client<Model, Step> extends Session<Model> {
  /** False once the client knows too little of the store to judge a further step. */
  readonly canGoOn?: boolean;
  /** Gives the way to close the store, if there is one. */
  open(): Promise<{ close?(): unknown }>;
  /** Reads all that the store holds, and judges it. */
  audit(): Promise<void>;
  /** Makes one write, and judges it. Gives whether the store took it. */
  writeAfterRecovery(): Promise<boolean>;
  /** Takes one step or, under `overlap`, one of the oracle's groups. */
  take(group: readonly [Step, ...Step[]]): Promise<void>;
  /** Judges the store once the steps are over. */
  review?(): Promise<void>;
}

/** How to work one kind of store, and how to judge it. `Means` is what it takes to open one. */
export interface Oracle<Workload extends Script<Step>, Model, Step, Means> {
  readonly workloads: readonly Arbitrary<Workload>[];
  readonly schema: { parse(data: unknown): Workload };
  readonly initial: Model;
  /** Equal for models that accept the same states. By default, the model as JSON. */
  expectation?(model: Model): string;
  /** The model once the store has closed, and once all that the setup wrote has settled on disk. */
  closed?(model: Model): Model;
  settled?(model: Model): Model;
  /**
   * The steps depend on what the store holds, so each life begins with an audit. Otherwise the work
   * begins with no read, which would help a store that loads its data late.
   */
  readonly alwaysAudits?: boolean;
  /** Left out, no two steps are ever in flight together. */
  readonly overlap?: {
    groups(steps: readonly Step[]): [Step, ...Step[]][];
    /** What a store violates if overlap alone makes it hang or die. */
    readonly invariant: string;
  };
  client(life: Life<Model>, means: Means, workload: Workload): Client<Model, Step>;
}

/** Provides the means for one life. `work` gives all that decides what `job` will ask of the store. */
export type Host<Means> = (
  life: Life<unknown>,
  work: () => unknown,
  job: (means: Means) => Promise<void>,
) => Promise<void>;

export function drive<Workload extends Script<Step>, Model, Step, Means>(
  oracle: Oracle<Workload, Model, Step, Means>,
  host: Host<Means>,
): Behaviour<Workload, Model> {
  const { workloads, overlap, expectation = (model) => JSON.stringify(model) } = oracle;

  async function live(client: Client<Model, Step>, workload: Workload): Promise<void> {
    const { life } = client;
    const store = await client.open();
    if (client.isReopened || oracle.alwaysAudits) await client.audit();

    if (life.stage === 'recover') {
      const mayWrite = !client.isDamaged && client.canGoOn !== false;
      if (mayWrite && (await client.writeAfterRecovery())) client.count('recovery');
    } else if (life.stage !== 'inspect') {
      await takeSteps(client, workload[life.stage] ?? []);
    }

    const closing = { quiet: true, acknowledged: oracle.closed };
    if (store.close) await client.perform('close', () => store.close?.(), closing);
    if (life.stage !== 'setup') return;
    life.model = oracle.settled?.(life.model) ?? life.model;
    life.observe('all of it settles');
  }

  async function takeSteps(client: Client<Model, Step>, steps: readonly Step[]): Promise<void> {
    const grouped = client.life.overlap ? overlap?.groups(steps) : undefined;
    for (const group of grouped ?? steps.map((step): [Step] => [step])) {
      if (client.canGoOn === false) break;
      const delay = overlap && client.life.delay();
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
    hasSetup: ({ setup = [] }) => setup.length > 0,
    initialModel: () => oracle.initial,
    live: (life, workload) =>
      host(
        life,
        () => [workload, expectation(life.model)],
        (means) => untilStopped(life, live(oracle.client(life, means, workload), workload)),
      ),
    survival({ faults, metError, overlap: isOverlapped }) {
      if (faults.includes('corruption')) return 'corruption-detection';
      const isRace = overlap && isOverlapped && faults.includes('overlap') && !metError;
      return isRace ? overlap.invariant : 'recovery';
    },
  };
}

/** For the subject of an oracle that has no `overlap`. */
export function neverOverlaps(name: string): Immunity {
  return { faults: ['overlap'], of: `${name}, whose operations never overlap` };
}

async function untilStopped(life: Life<unknown>, job: Promise<void>): Promise<void> {
  try {
    await job;
  } catch (error) {
    if (error instanceof InconclusiveError) life.refuse(error.reason, error.cure);
    if (error !== STOP) throw error;
  }
}
