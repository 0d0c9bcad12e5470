// node bench/states-judge.js <scenario or adapter> <simulated | real | memfs>
// Judges the same crash states each time that its parent asks, and answers with the rate.
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { memoryFileSystem, nodeFileSystem } from '../dist/fs-fault/index.js';
import { fingerprint, walk } from '../dist/fs-fault/disk/tree.js';
import { subjectOfFile } from '../dist/properties/adapters/load-adapter.js';
import { scenarioNamed } from '../dist/scenarios/index.js';
import { RUN_EFFORT, simulate } from '../dist/sim/campaign/campaign.js';
import { writeTree } from '../dist/sim/base/write-tree.js';
import { crashPoints, momentAt } from '../dist/sim/record/journal.js';
import { powerLosses } from '../dist/sim/explore/outcomes.js';
import { Random } from '../dist/sim/base/random.js';
import { workloadOf } from '../dist/sim/record/workloads.js';
import { follow, live, stateAfter } from '../dist/sim/record/simulation.js';
import { newDirectory, timed } from './measure.js';

const SEEDS = [0, 1, 2, 4];

/** The distinct states that a power loss can leave of a few workloads. */
async function casesOf(setting) {
  const cases = new Map();
  for (const seed of SEEDS) {
    const run = { ...setting, seed, workload: workloadOf(setting.subject, seed) };
    const work = (await follow(run, [{ stage: 'setup', stop: {} }, { stage: 'work' }])).at(-1);
    for (const point of crashPoints(work)) {
      for (const lost of powerLosses(
        momentAt(work, point).disk,
        RUN_EFFORT.losses,
        new Random(seed, ''),
      ).answers) {
        const image = () => stateAfter(work, { crash: { fault: 'power-loss', point, lost } });
        cases.set(fingerprint(image().disk.tree) + run.subject.expectation(image().model), {
          run,
          image,
        });
      }
    }
  }
  return [...cases.values()];
}

function judgeOn(dir, fs, { subject, workload, seed }, { model, faults }) {
  const stream = new Random(seed, 'process 2');
  const nothing = () => {};
  const oracle = { invoke: () => nothing, observe: nothing, check: nothing, probe: nothing };
  return subject.live(
    {
      stage: 'recover',
      dir,
      fs,
      model,
      faults,
      clock: Date,
      random: () => stream.next(),
      ...oracle,
    },
    workload,
  );
}

async function onRealDirectory(run, state) {
  const dir = newDirectory();
  writeTree(state.disk.tree, dir);
  await judgeOn(dir, nodeFileSystem, run, state);
  rmSync(dir, { recursive: true });
}

async function onNewVolume(run, state) {
  const fs = memoryFileSystem();
  await fs.mkdir('/disk');
  for (const { path, inode } of walk(state.disk.tree)) {
    const file = await fs.open(`/disk/${path}`, 'create');
    await file.write(inode.content.toBuffer(), 0);
    await file.close();
  }
  await judgeOn('/disk', fs, run, state);
}

const [name, place] = process.argv.slice(2);
const subject = name.endsWith('.js')
  ? await subjectOfFile(fileURLToPath(new URL(`../scenarios/${name}`, import.meta.url)))
  : scenarioNamed(name);
const cases = await simulate(subject, 'posix', casesOf);

const rateOf = (judge) =>
  timed(
    async () => {
      for (const { run, image } of cases) await judge(run, image());
    },
    { things: cases.length, time: 2000 },
  )();

// The baselines run with no hooks on Node's globals.
const measure = {
  simulated: () =>
    simulate(subject, 'posix', (setting) =>
      rateOf((run, state) => live({ ...run, ...setting }, state, { stage: 'recover' })),
    ),
  real: () => rateOf(onRealDirectory),
  memfs: () => rateOf(onNewVolume),
}[place];

process.on('message', async () => process.send(await measure()));
process.on('disconnect', () => process.exit());
