/**
 * Mutants that nobody chose: Stryker lists every small change of the engine's source, and a seed
 * draws from them. Each is hunted in a process of its own, since it may spin or run out of memory.
 */
import { fork } from 'node:child_process';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { Random } from '../../sim/base/random.js';
import { inRoot } from './checkout.js';
import { bundleEngine } from './plant.js';

/** The hunter reports after each run, and no run takes this long. */
const SILENCE_MS = 60_000;

interface Mutant {
  readonly file: string;
  readonly line: number;
  readonly old: string;
  readonly replacement: string;
  readonly source: () => string;
}

/** Hunts a sample, or only the mutants of it with these `numbers`. A survivor may change no behaviour: judge it. */
export async function huntSample(
  size: number,
  seed: number,
  numbers: readonly number[],
): Promise<void> {
  const all = await allMutants();
  if (![size, seed].every(Number.isInteger) || size < 1 || size > all.length) {
    throw new Error(`--sample needs a number from 1 to ${all.length}, and --seed a whole number.`);
  }
  console.log(`${size} of ${all.length} mutants, by seed ${seed}:`);
  const random = new Random(seed, 'mutants');
  const bundle = inRoot(`node_modules/.cache/powercut/planted/mechanical-${process.pid}.mjs`);
  await bundleEngine(new Map(), bundle);
  const alarm = await hunt(bundle, seed, 'engine/index.ts');
  if (alarm)
    throw new Error(`The engine fails with no mutation, so no catch would count: ${alarm}`);
  let [hunted, caught] = [0, 0];
  for (let number = 1; number <= size; number++) {
    const { file, line, old, replacement, source } = all.splice(random.below(all.length), 1)[0]!;
    if (numbers.length > 0 && !numbers.includes(number)) continue;
    await bundleEngine(new Map([[inRoot(file), source()]]), bundle);
    const catcher = await hunt(bundle, seed, file);
    hunted++;
    if (catcher) caught++;
    console.log(
      `${number} ${file}:${line} ${catcher ?? `SURVIVED\n  - ${brief(old)}\n  + ${brief(replacement)}`}`,
    );
  }
  rmSync(bundle, { force: true });
  console.log(`${caught} of ${hunted} were caught.`);
}

async function allMutants(): Promise<Mutant[]> {
  const { Instrumenter } = await import('@stryker-mutator/instrumenter');
  const files = readdirSync(inRoot('engine'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts') && !/\.test\.ts$|^testing/.test(name))
    .toSorted()
    .map((name) => ({
      name: `engine/${name}`,
      content: readFileSync(inRoot(`engine/${name}`), 'utf8'),
      mutate: true,
    }));
  const silent = new Proxy({}, { get: () => () => false }) as never;
  const { mutants } = await new Instrumenter(silent).instrument(files, {
    plugins: null,
    excludedMutations: [],
    ignorers: [],
  });
  return mutants.map(({ fileName: file, location, replacement, mutatorName }) => {
    const { content } = files.find(({ name }) => name === file)!;
    const offsetOf = ({ line, column }: typeof location.start): number =>
      content.split('\n', line).reduce((sum, text) => sum + text.length + 1, column);
    const [start, end] = [offsetOf(location.start), offsetOf(location.end)];
    // An operator that binds differently must not take its neighbours' operands.
    const text = mutatorName === 'LogicalOperator' ? `(${replacement})` : replacement;
    const source = (): string => content.slice(0, start) + text + content.slice(end);
    return {
      file,
      line: location.start.line + 1,
      old: content.slice(start, end),
      replacement,
      source,
    };
  });
}

/** Gives what caught the mutant, if anything did. */
function hunt(bundle: string, seed: number, file: string): Promise<string | undefined> {
  const hunter = fork(new URL('hunter.js', import.meta.url), [bundle, String(seed), file], {
    execArgv: ['--max-old-space-size=1024'],
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  const watchdog = setTimeout(() => hunter.kill('SIGKILL'), SILENCE_MS);
  let catcher: string | undefined;
  hunter.on('message', (message) => {
    watchdog.refresh();
    catcher ||= String(message) || undefined;
  });
  return new Promise((resolve) =>
    hunter.on('close', (code, signal) => {
      clearTimeout(watchdog);
      resolve(catcher ?? (code === 0 ? undefined : signal === 'SIGKILL' ? 'spins' : 'crashes'));
    }),
  );
}

function brief(code: string): string {
  return code.replaceAll(/\s+/g, ' ').slice(0, 120);
}
