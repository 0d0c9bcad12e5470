/** The oracle for the whole engine, on one protocol. */
import { difference } from '../../../sim/base/difference.js';
import { groupsOf, together } from '../../model/overlap.js';
import { EDGES } from '../edges/index.js';
import { Kit } from '../edges/kit.js';
import type { EngineOracle } from '../engine.js';
import { audit, suspectIn } from './audit.js';
import { GraphClient, type Target } from './client.js';
import { restore, transact } from './commits.js';
import { workloads } from './generators.js';
import { checkpoint, compact, review } from './history.js';
import { EDGE_INVARIANTS, GRAPH_INVARIANTS, GRAPH_PROBES } from './invariants.js';
import { FIRST_MODEL, type Model } from './model.js';
import { adopt, burst, rival, ship } from './others.js';
import { checkSnapshots, nest, persist } from './snapshots.js';
import { surfaceWorkloads } from './surface.js';
import { checkPins, look, pin, query, speculate } from './views.js';
import { type Step, type StepOf, workload as schema, type Workload } from './workload.js';

const STEP_MS = 1000;
const REWIND_MS = 10_000;
/** After a restart the clock is behind, and the store must still take a write. */
const RESTART_SKEW_MS = 5000;

/** These steps are held to a state that must stand still, so they overlap no other. */
const LONERS = [
  'query',
  'speculate',
  'rewind',
  'ship',
  'rival',
  'release',
  'burst',
  'adopt',
  'nest',
  'review',
  'edges',
];

const STEPS: Record<Step['op'], (client: GraphClient, step: never) => Promise<void>> = {
  transact,
  restore,
  pin,
  look,
  query,
  speculate,
  compact,
  checkpoint,
  persist,
  ship,
  rival,
  burst,
  adopt,
  nest,
  review,
  async edges(client, { topic }: StepOf<'edges'>) {
    // Edges are held to exact answers, which an injected error would change.
    if (!client.life.isCalm) return;
    client.life.announce(`try the edges of ${topic}`);
    await new Kit(client, client.means.engine, `${client.life.dir}/${topic}`).run(
      topic,
      EDGES[topic]!,
    );
  },
  async release(client) {
    await client.attempt('release the oldest pin', () => client.pins.shift()?.release());
  },
  async rewind(client) {
    client.update({ nowMs: client.model.nowMs - REWIND_MS });
    client.life.announce(`the clock jumps back ${REWIND_MS / 1000} s`);
  },
};

class Stages extends GraphClient {
  async open(): Promise<{ close(): Promise<void> }> {
    const damaged = this.isDamaged ? this.files() : undefined;
    const outcome = await this.attempt('open', () => this.means.engine.open(this.options));
    if (damaged && outcome.error) {
      const { name, file } = outcome.error as Error & { file?: string };
      const expected = { error: 'CorruptionError', namesAFile: true, files: damaged };
      const found = { error: name, namesAFile: Boolean(file), files: this.files() };
      this.life.check('no-silent-repair', difference('the refusal', expected, found));
    }
    this.store = this.require(suspectIn(this, 'recovery'), 'open', outcome);
    // By then a rival may have taken the place of the store that was opened here.
    return { close: () => this.store.close() };
  }

  audit(): Promise<void> {
    return audit(this);
  }

  async writeAfterRecovery(): Promise<boolean> {
    this.update({ nowMs: this.model.nowMs - RESTART_SKEW_MS });
    await this.take([{ op: 'transact', operations: [{ op: 'add', id: 'z', type: 't' }] }]);
    return true;
  }

  async take(group: readonly Step[]): Promise<void> {
    // A store that has failed writes no more, so its files still tell of that one commit alone.
    const filesBefore = this.hasFailed ? this.model.filesBefore : undefined;
    this.update({ nowMs: this.model.nowMs + STEP_MS, filesBefore });
    await together(this.life, group, (step) => STEPS[step.op](this, step as never));
    await checkPins(this);
    if (this.model.pending.length > 0) await this.#order();
    for (const check of this.deferred.splice(0)) check();
  }

  override async review(): Promise<void> {
    if (this.life.stage === 'setup') return;
    await review(this);
    await checkSnapshots(this, 'snapshot-independence');
  }

  /** Nothing is in flight, so one order of the writes must explain all that they were told. */
  async #order(): Promise<void> {
    const { pending, wasReadAmidCommit } = this.model;
    const future = await this.explanation((one) =>
      one.pending.every(({ outcome }) => outcome === undefined),
    );
    const outcomes = pending.map(({ outcome }) => outcome ?? 'unknown').join(', ');
    const found = `generation ${this.store.generation()}, after the outcomes ${outcomes}`;
    const expected = 'a state that one order of the writes explains';
    this.holds('commit-order', future !== undefined, { expected, found }, pending.length > 1);
    this.update({ wasReadAmidCommit: wasReadAmidCommit && future!.pending.length > 0, ...future });
  }
}

export const GRAPH: EngineOracle<Workload, Model, Target> = {
  invariants: GRAPH_INVARIANTS,
  probes: GRAPH_PROBES,
  workloads,
  schema,
  initial: FIRST_MODEL,
  settled: ({ versions }) => ({ settled: versions.at(-1)!.generation }),
  overlap: {
    groups: (steps) => groupsOf(steps, ({ op }) => LONERS.includes(op)),
    invariant: 'recovery',
  },
  Client: Stages,
};

export const SURFACE: typeof GRAPH = {
  ...GRAPH,
  invariants: [...GRAPH_INVARIANTS, ...EDGE_INVARIANTS],
  workloads: surfaceWorkloads,
};
