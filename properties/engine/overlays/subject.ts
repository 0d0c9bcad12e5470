/** Overlays prepared on several stores, and committed in order. */
import fc from 'fast-check';
import { z } from 'zod';
import type { Repository } from '../../../engine/index.js';
import type { Invariant, Life, Subject } from '../../../sim/record/subject.js';
import { upTo } from '../../model/arbitraries.js';
import { same } from '../../../sim/base/difference.js';
import type { Client } from '../../model/driver.js';
import { promisedBy, storeInvariants } from '../../model/invariants.js';
import { Session } from '../../model/session.js';
import { closeAll, type Engine, engineSubject, isLater } from '../engine.js';

const INVARIANTS: readonly Invariant[] = [
  ...storeInvariants('recovery', 'corruption-detection'),
  ...promisedBy('Yggdrasil', {
    'overlay-isolation':
      'An overlay sees its own writes on the state that it began with, and nobody else sees them.',
    'ordered-commit': {
      statement:
        'Overlays commit in order, with rising timestamps, and stop at the first that fails. The result says which did.',
      situation: 'not all of them committed',
    },
  }),
];

const STORES = [0, 1, 2];
/** Each store's clock is behind that of the one before. */
const SKEW_MS = 5000;

/** One overlay on each store. `clash` names the store, if any, on which another commit gets in first. */
const round = z.strictObject({ clash: z.literal([...STORES, null]) });
const schema = z.strictObject({ work: z.array(round).max(100), resume: z.array(round).max(100) });
type Round = z.infer<typeof round>;
type Workload = z.infer<typeof schema>;

/** The value of each store's one key. `null` is no value. */
type Values = readonly (string | null)[];

interface Model {
  readonly rounds: number;
  /** What the stores may hold together. */
  readonly possible: readonly Values[];
}

export function overlaySubject(name: string, engine: Engine): Subject<Workload, Model> {
  const more = upTo(fc.record({ clash: fc.constantFrom(null, ...STORES) }), 1);
  const workloads = [0, 1].map((clash): fc.Arbitrary<Workload> => {
    const work = more.map((rest) => [{ clash }, { clash: null }, ...rest]);
    return fc.record({ work, resume: more });
  });
  const initial: Model = { rounds: 0, possible: [STORES.map(() => null)] };
  const client = (life: Life<Model>): OverlayClient => new OverlayClient(life, engine);
  const oracle = { workloads, schema, initial, client, alwaysAudits: true };
  return engineSubject({ name, invariants: INVARIANTS }, oracle, engine);
}

class OverlayClient extends Session<Model> implements Client<Model, Round> {
  readonly #stores: Repository[] = [];

  constructor(
    life: Life<Model>,
    private readonly engine: Engine,
  ) {
    super(life);
  }

  async open(): Promise<{ close(): Promise<void> }> {
    const { dir, fs } = this.life;
    for (const n of STORES) {
      const options = { dir: `${dir}/store-${n}`, fs, clock: { now: () => 1e6 - n * SKEW_MS } };
      this.#stores.push(
        await this.perform(`open store ${n}`, () => this.engine.openBranches(options)),
      );
    }
    return { close: () => closeAll(this.#stores) };
  }

  async audit(): Promise<void> {
    const [{ possible }, found] = [this.model, this.#values()];
    this.life.observe(found.join());
    const nearest = possible.find((one) => same(one, found)) ?? possible[0];
    this.expect('ordered-commit', 'the stores', nearest, found, possible.length > 1);
    if (possible.length > 1) this.update({ possible: [found] });
  }

  async writeAfterRecovery(): Promise<boolean> {
    await this.take([{ clash: null }]);
    return true;
  }

  async take([{ clash }]: readonly [Round, ...Round[]]): Promise<void> {
    this.update({ rounds: this.model.rounds + 1 });
    const value = `round ${this.model.rounds}`;
    const overlays = this.#stores.map((store) => store.checkout('main').overlay());
    let before = this.#values();
    if (clash !== null) {
      const [old, rival] = [before, `rival of ${value}`];
      const write = (): unknown =>
        this.#stores[clash]!.commit('main', [{ type: 'put', key: 'k', value: rival }]);
      before = old.with(clash, rival);
      await this.perform(`a rival commits to store ${clash}`, write, {
        begun: (model) => ({ ...model, possible: [old, before] }),
        acknowledged: (model) => ({ ...model, possible: [before] }),
      });
      const seen = overlays.map((overlay) => overlay.get('k') ?? null);
      this.expect('overlay-isolation', 'the overlays', old, seen);
    }
    const own = overlays.map((overlay) => overlay.put('k', value).get('k'));
    this.expect(
      'overlay-isolation',
      'the overlays',
      STORES.map(() => value),
      own,
    );
    this.expect('overlay-isolation', 'the stores before the commit', before, this.#values());

    const most = clash ?? STORES.length;
    const prefixes = Array.from({ length: most + 1 }, (_, count) =>
      before.map((old, n) => (n < count ? value : old)),
    );
    const outcome = await this.attempt(
      `commit ${value} to the stores in order`,
      () => this.engine.commitInOrder(overlays),
      {
        begun: (model) => ({ ...model, possible: prefixes }),
        acknowledged: (model, { committed: { length }, failed }) =>
          length > most
            ? model
            : { ...model, possible: prefixes.slice(length, length + (failed ? 2 : 1)) },
      },
    );
    const { committed, failed, discarded } = this.require(
      'ordered-commit',
      'commitInOrder',
      outcome,
    );
    const count = this.life.metError ? Math.min(committed.length, most) : most;
    const stamps = committed.map(({ snapshot }) => snapshot.hlc);
    const compare = (what: string, expected: unknown, found: unknown): void =>
      this.expect('ordered-commit', what, expected, found, count < STORES.length);
    compare('the stores', prefixes[count], this.#values());
    const fates = [count, count < STORES.length, Math.max(0, STORES.length - count - 1)];
    compare('committed, failed, discarded', fates, [
      committed.length,
      failed !== undefined,
      discarded.length,
    ]);
    compare(
      'the timestamps rise',
      true,
      stamps.slice(1).every((stamp, n) => isLater(stamp, stamps[n]!)),
    );
    if (failed && this.life.metError)
      this.require('recovery', 'the commit', { error: failed.error as Error });
  }

  #values(): Values {
    return this.#stores.map(
      (store) => (store.checkout('main').get('k') as string | undefined) ?? null,
    );
  }
}
