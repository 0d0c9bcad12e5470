// states.ts starts this with two arguments: <scenario or adapter> <simulated | real | memfs>
// Judges the same crash states each time that its parent asks, and answers with the rate.
import assert from 'node:assert';
import { rmSync } from 'node:fs';
import {
  directoryObjectStore,
  type FileSystem,
  memoryFileSystem,
  nodeFileSystem,
} from '../fs-fault/index.js';
import { fingerprint, walk } from '../fs-fault/disk/tree.js';
import { subjectOfFile } from '../properties/adapters/load-adapter.js';
import { scenarioNamed } from '../scenarios/index.js';
import { RUN_EFFORT, simulate } from '../sim/campaign/campaign.js';
import { writeTree } from '../sim/native/write-tree.js';
import { crashPoints, momentAt, type State } from '../sim/record/journal.js';
import { powerLosses } from '../sim/explore/outcomes.js';
import { Random } from '../sim/base/random.js';
import { workloadOf } from '../sim/record/workloads.js';
import { type Case, follow, live, stateAfter } from '../sim/record/simulation.js';
import { inRoot } from '../scenarios/planted/checkout.js';
import type { Setting } from '../sim/explain/shrink.js';
import type { Life } from '../sim/record/subject.js';
import { type Measurement, newDirectory, timed } from './measure.js';

const SEEDS = [0, 1, 2, 4];

interface CrashCase {
  readonly run: Case;
  /** Makes the crash image anew, which is part of what is timed. */
  image(): State;
}

type Judge = (run: Case, state: State) => Promise<unknown>;

/** The distinct states that a power loss can leave of a few workloads. */
async function casesOf(setting: Setting): Promise<CrashCase[]> {
  const cases = new Map<string, CrashCase>();
  for (const seed of SEEDS) {
    const run = { ...setting, seed, workload: workloadOf(setting.subject, seed) };
    const work = (await follow(run, [{ stage: 'setup', stop: {} }, { stage: 'work' }])).at(-1);
    assert(work, 'A plan has at least one life.');
    for (const point of crashPoints(work)) {
      for (const lost of powerLosses(
        momentAt(work, point).disk,
        RUN_EFFORT.losses,
        new Random(seed, ''),
      ).list) {
        const image = (): State =>
          stateAfter(work, { crash: { fault: 'power-loss', point, lost } }) ??
          assert.fail('Only a corruption can leave no state.');
        cases.set(fingerprint(image().disk.tree) + run.subject.expectation(image().model), {
          run,
          image,
        });
      }
    }
  }
  return [...cases.values()];
}

/** A recovery on a plain filesystem. It keeps no journal, and has no simulated process behind it. */
function plainLife(dir: string, fs: FileSystem, seed: number, state: State): Life<unknown> {
  const stream = new Random(seed, 'process 2');
  const nothing = (): void => {};
  const lacks = (what: string): never => assert.fail(`A baseline has no ${what}.`);
  return {
    dir,
    fs,
    objects: directoryObjectStore(dir, fs),
    clock: Date,
    random: () => stream.next(),
    peek: () => lacks('simulated disk to peek at'),
    stage: 'recover',
    faults: state.faults,
    isCalm: false,
    isPastCrash: false,
    metError: false,
    overlap: false,
    isShared: false,
    amendments: [],
    model: state.model,
    invoke: () => nothing,
    announce: nothing,
    observe: nothing,
    noteOverlap: nothing,
    noteDamageMet: nothing,
    check: nothing,
    probe: nothing,
    reload: false,
    load: (loader) => loader(),
    delay: () => undefined,
    idle: () => Promise.resolve(),
    pause: () => Promise.resolve(),
    get peers() {
      return lacks('further processes');
    },
    get process() {
      return lacks('simulated process');
    },
    transcript: undefined,
    refuse: (cause) => assert.fail(cause),
  };
}

function judgeOn(dir: string, fs: FileSystem, run: Case, state: State): Promise<void> {
  return run.subject.live(plainLife(dir, fs, run.seed, state), run.workload);
}

async function onRealDirectory(run: Case, state: State): Promise<void> {
  const dir = newDirectory();
  writeTree(state.disk.tree, dir);
  await judgeOn(dir, nodeFileSystem, run, state);
  rmSync(dir, { recursive: true });
}

async function onNewVolume(run: Case, state: State): Promise<void> {
  const fs = memoryFileSystem();
  await fs.mkdir('/disk');
  for (const { path, inode } of walk(state.disk.tree)) {
    assert(inode.kind === 'file', 'The subjects that are judged on memfs keep only files.');
    const file = await fs.open(`/disk/${path}`, 'create');
    await file.write(inode.content.toBuffer(), 0);
    await file.close();
  }
  await judgeOn('/disk', fs, run, state);
}

const [name = '', place = ''] = process.argv.slice(2);
const subject = name.endsWith('.js')
  ? await subjectOfFile(inRoot(`scenarios/${name}`))
  : scenarioNamed(name);
const cases = await simulate(subject, 'posix', casesOf);

const rateOf = (judge: Judge): Promise<number> =>
  timed(
    async () => {
      for (const { run, image } of cases) await judge(run, image());
    },
    { things: cases.length, time: 2000 },
  )();

// The baselines run with no hooks on Node's globals.
const measurements: Record<string, Measurement> = {
  simulated: () =>
    simulate(subject, 'posix', (setting) =>
      rateOf((run, state) => live({ ...run, ...setting }, state, { stage: 'recover' })),
    ),
  real: () => rateOf(onRealDirectory),
  memfs: () => rateOf(onNewVolume),
};
const measure = measurements[place] ?? assert.fail(`There is no filesystem ${place}.`);

process.on('message', async () => process.send?.(await measure()));
process.on('disconnect', () => process.exit());
