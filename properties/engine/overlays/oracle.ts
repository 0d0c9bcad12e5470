/** Overlays prepared on several stores, and committed in order. */
import fc from 'fast-check';
import { z } from 'zod';
import type { Repository } from '../../../engine/index.js';
import { upTo } from '../../../sim/base/arbitraries.js';
import { same } from '../../../sim/base/difference.js';
import type { Invariant } from '../../../sim/record/subject.js';
import { Client } from '../../model/driver.js';
import { promisedBy, storeInvariants } from '../../model/invariants.js';
import { type Group, stagesOf } from '../../model/script.js';
import { closeAll, type Engine, type EngineOracle, isLater } from '../engine.js';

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
const schema = z.strictObject(stagesOf(round)).omit({ setup: true });
type Round = z.infer<typeof round>;
type Workload = z.infer<typeof schema>;

/** The value of each store's one key. `null` is no value. */
type Values = readonly unknown[];

interface Model {
  readonly rounds: number;
  /** What the stores may hold together. */
  readonly possible: readonly Values[];
}

class OverlayClient extends Client<Workload, Model, Engine> {
  readonly #stores: Repository[] = [];

  async open(): Promise<{ close(): Promise<void> }> {
    const { dir, fs } = this.life;
    for (const n of STORES) {
      const options = { dir: `${dir}/store-${n}`, fs, clock: { now: () => 1e6 - n * SKEW_MS } };
      const store = await this.perform(`open store ${n}`, () => this.means.openBranches(options));
      this.#stores.push(store);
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

  async take([{ clash }]: Group<Round>): Promise<void> {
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
        begun: () => ({ possible: [old, before] }),
        acknowledged: () => ({ possible: [before] }),
      });
      const seen = overlays.map((overlay) => overlay.get('k') ?? null);
      this.expect('overlay-isolation', 'the overlays', old, seen);
    }
    const own = overlays.map((overlay) => overlay.put('k', value).get('k'));
    const written = STORES.map(() => value);
    this.expect('overlay-isolation', 'the overlays', written, own);
    this.expect('overlay-isolation', 'the stores before the commit', before, this.#values());

    const most = clash ?? STORES.length;
    const prefixes = Array.from({ length: most + 1 }, (_, count) =>
      before.map((old, n) => (n < count ? value : old)),
    );
    const text = `commit ${value} to the stores in order`;
    const outcome = await this.attempt(text, () => this.means.commitInOrder(overlays), {
      begun: () => ({ possible: prefixes }),
      acknowledged: (_, { committed: { length }, failed }) =>
        length > most ? undefined : { possible: prefixes.slice(length, length + (failed ? 2 : 1)) },
    });
    const result = this.require('ordered-commit', 'commitInOrder', outcome);
    const { committed, failed, discarded } = result;
    const count = this.life.metError ? Math.min(committed.length, most) : most;
    const compare = (what: string, expected: unknown, found: unknown): void =>
      this.expect('ordered-commit', what, expected, found, count < STORES.length);
    compare('the stores', prefixes[count], this.#values());
    const due = [count, count < STORES.length, Math.max(0, STORES.length - count - 1)];
    const told = [committed.length, failed !== undefined, discarded.length];
    compare('committed, failed, discarded', due, told);
    const stamps = committed.map(({ snapshot }) => snapshot.hlc);
    const rise = stamps.slice(1).every((stamp, n) => isLater(stamp, stamps[n]!));
    compare('the timestamps rise', true, rise);
    if (failed && this.life.metError)
      this.require('recovery', 'the commit', { error: failed.error as Error });
  }

  #values(): Values {
    return this.#stores.map((store) => store.checkout('main').get('k') ?? null);
  }
}

const more = upTo(fc.record({ clash: fc.constantFrom(null, ...STORES) }), 1);

export const OVERLAYS: EngineOracle<Workload, Model> = {
  invariants: INVARIANTS,
  workloads: [0, 1].map((clash) =>
    fc.record({ work: more.map((rest) => [{ clash }, { clash: null }, ...rest]), resume: more }),
  ),
  schema,
  initial: { rounds: 0, possible: [STORES.map(() => null)] },
  alwaysAudits: true,
  Client: OverlayClient,
};
