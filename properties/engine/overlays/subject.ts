/** Overlays prepared on several stores, and committed in order. */
import fc from 'fast-check';
import { z } from 'zod';
import type { Repository } from '../../../engine/index.js';
import type { Invariant, Life, Subject } from '../../../sim/record/subject.js';
import { upTo } from '../../model/arbitraries.js';
import { same } from '../../model/difference.js';
import type { Engine } from '../engine.js';
import { isLater } from '../hlc-order.js';
import { storeInvariants } from '../../model/invariants.js';
import { asJson, Referee, survival, untilStopped } from '../../model/referee.js';

const INVARIANTS: readonly Invariant[] = [
  ...storeInvariants('recovery', 'corruption-detection'),
  {
    id: 'overlay-isolation',
    source: 'Yggdrasil',
    statement:
      'An overlay sees its own writes on the state that it began with, and nobody else sees them.',
  },
  {
    id: 'ordered-commit',
    source: 'Yggdrasil',
    statement:
      'Overlays commit in order, with rising timestamps, and stop at the first that fails. The result says which did.',
    situation: 'not all of them committed',
  },
];

const STORES = [0, 1, 2];
/** Each store's clock is behind that of the one before. */
const SKEW_MS = 5000;

/** One overlay on each store. `clash` names the store, if any, on which another commit gets in first. */
const rounds = z.array(z.strictObject({ clash: z.literal([...STORES, null]) })).max(100);
const schema = z.strictObject({ work: rounds, resume: rounds });
type Workload = z.infer<typeof schema>;

/** Each store has one key. `null` is no value. */
interface Model {
  readonly rounds: number;
  /** What the stores may hold together. */
  readonly possible: readonly (readonly (string | null)[])[];
}

export function overlaySubject(name: string, engine: Engine): Subject<Workload, Model> {
  const round = fc.record({ clash: fc.constantFrom(null, ...STORES) });
  const scripted = (clash: number): fc.Arbitrary<Workload['work']> =>
    upTo(round, 1).map((more) => [{ clash }, { clash: null }, ...more]);
  return {
    name,
    invariants: INVARIANTS,
    hermetic: true,
    resumes: true,
    workloads: [0, 1].map((clash) => fc.record({ work: scripted(clash), resume: upTo(round, 1) })),
    parse: (data) => schema.parse(data),
    hasSetup: () => false,
    initialModel: () => ({ rounds: 0, possible: [STORES.map(() => null)] }),
    expectation: asJson,
    survival,
    live: (life, workload) => untilStopped(live(life, engine, workload)),
  };
}

async function live(life: Life<Model>, engine: Engine, workload: Workload): Promise<void> {
  const referee = new Referee(life);
  const stores: Repository[] = [];
  for (const n of STORES) {
    const options = {
      dir: `${life.dir}/store-${n}`,
      fs: life.fs,
      clock: { now: () => 1e6 - n * SKEW_MS },
    };
    stores.push(
      referee.require(
        'recovery',
        'open',
        await referee.attempt(`open store ${n}`, () => engine.openBranches(options)),
      ),
    );
  }
  const { possible } = life.model;
  const found = valuesIn(stores);
  life.observe(found.join());
  referee.check('recovery', undefined);
  referee.expect(
    'ordered-commit',
    'the stores',
    possible.find((one) => same(one, found)) ?? possible[0],
    found,
    possible.length > 1,
  );
  if (possible.length > 1) referee.update({ possible: [found] });
  if (life.stage !== 'work' && life.stage !== 'resume') return;
  for (const { clash } of workload[life.stage]) await playRound(referee, engine, stores, clash);
}

async function playRound(
  referee: Referee<Model>,
  engine: Engine,
  stores: Repository[],
  clash: number | null,
): Promise<void> {
  const value = `round ${referee.model.rounds + 1}`;
  referee.update({ rounds: referee.model.rounds + 1 });
  let before = valuesIn(stores);
  const overlays = stores.map((store) => store.checkout('main').overlay());
  if (clash !== null) {
    const [old, next] = [before, before.with(clash, `rival of ${value}`)];
    referee.update({ possible: [old, next] });
    const write = (): unknown =>
      stores[clash]!.commit('main', [{ type: 'put', key: 'k', value: next[clash]! }]);
    const settle = ({ error }: { error?: Error | undefined }): void =>
      void (error ?? referee.update({ possible: [next] }));
    referee.require(
      'recovery',
      'the commit',
      await referee.attempt(`a rival commits to store ${clash}`, write, settle),
    );
    referee.expect(
      'overlay-isolation',
      'the overlays',
      old,
      overlays.map((overlay) => overlay.get('k') ?? null),
    );
    before = next;
  }
  const own = overlays.map((overlay) => overlay.put('k', value).get('k'));
  referee.expect(
    'overlay-isolation',
    'before the commit',
    { overlays: STORES.map(() => value), stores: before },
    { overlays: own, stores: valuesIn(stores) },
  );

  const most = clash ?? STORES.length;
  const prefixes = Array.from({ length: most + 1 }, (_, count) =>
    before.map((old, n) => (n < count ? value : old)),
  );
  referee.update({ possible: prefixes });
  const outcome = await referee.attempt(
    `commit ${value} to the stores in order`,
    () => engine.commitInOrder(overlays),
    ({ value: result }) => {
      const count = result?.committed.length ?? 0;
      if (count <= most)
        referee.update({ possible: prefixes.slice(count, count + (result?.failed ? 2 : 1)) });
    },
  );
  const { committed, failed, discarded } = referee.require(
    'ordered-commit',
    'commitInOrder',
    outcome,
  );
  const count = referee.life.metError ? Math.min(committed.length, most) : most;
  const expected = {
    stores: prefixes[count],
    committed: count,
    failed: count < STORES.length,
    discarded: Math.max(0, STORES.length - count - 1),
    timestampsRise: true,
  };
  const timestampsRise = committed
    .slice(1)
    .every(({ snapshot }, n) => isLater(snapshot.hlc, committed[n]!.snapshot.hlc));
  const found = {
    stores: valuesIn(stores),
    committed: committed.length,
    failed: failed !== undefined,
    discarded: discarded.length,
    timestampsRise,
  };
  referee.expect('ordered-commit', 'the result', expected, found, count < STORES.length);
  if (failed && referee.life.metError)
    referee.require('recovery', 'the commit', { error: failed.error as Error });
}

function valuesIn(stores: readonly Repository[]): (string | null)[] {
  return stores.map((store) => (store.checkout('main').get('k') as string | undefined) ?? null);
}
