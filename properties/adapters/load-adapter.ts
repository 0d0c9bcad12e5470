/** From an adapter, or the file that holds one, to a subject. It refuses what is no adapter. */
import { statSync } from 'node:fs';
import { basename, extname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { ALL_FAULTS, isFault } from '../../fs-fault/faults/faults.js';
import { describeError } from '../../sim/base/describe.js';
import { InconclusiveError } from '../../sim/base/inconclusive.js';
import { LIMITS } from '../../sim/base/limits.js';
import { NATIVE_IMMUNITY } from '../../sim/native/real-life.js';
import { checkStrace } from '../../sim/native/strace.js';
import { type Evaluate, reloadable } from '../../sim/process/reloadable.js';
import { inScratchProcess } from '../../sim/record/scratch.js';
import type { Subject } from '../../sim/record/subject.js';
import { type Adapter, CAPABILITIES, type Capability, type KeyValueStore } from './adapter.js';
import { adapterIn } from './import-adapter.js';
import { simulatedHost, type StoreHost } from './store-host.js';
import { ADAPTER_INVARIANTS, storeSubject } from './store-subject.js';

const EXTENSIONS = /^\.[cm]?[jt]s$/;
const FIELDS = ['waive', 'native', 'scratch', 'probes'];
const IMPORT_WAIT_MS = 20_000;
const SHAPE =
  'An adapter looks like this: export default { async open({ dir }) { return { get, put }; } }';

/** A method that is of no use without others. */
const IMPLIES: Partial<Record<Capability, Capability[]>> = {
  branches: ['branch', 'checkout'],
  branch: ['branches'],
  merge: ['branches'],
  asOf: ['branches', 'snapshotId'],
  isAncestor: ['branches', 'snapshotId'],
};

export async function subjectOfFile(path: string): Promise<Subject> {
  const file = resolve(path);
  const found = statSync(file, { throwIfNoEntry: false });
  if (found?.isDirectory()) {
    throw new InconclusiveError(`${path} is a directory.`, `Name the adapter file. ${SHAPE}`);
  }
  if (!found?.isFile()) {
    throw new InconclusiveError(`There is no adapter file ${path}.`, `Check the path. ${SHAPE}`);
  }
  if (!EXTENSIONS.test(extname(file))) {
    throw new InconclusiveError(`${path} is neither JavaScript nor TypeScript.`, SHAPE);
  }
  try {
    // JavaScript that cannot be bundled can still be checked, with its modules loaded once.
    const isTypeScript = file.endsWith('ts');
    const evaluate = await reloadable(file).catch((error) =>
      isTypeScript ? Promise.reject(error) : undefined,
    );
    const load: Evaluate = isTypeScript ? evaluate! : () => import(pathToFileURL(file).href);
    // Even loading is simulated, so that it leaves no real timer, listener or file behind.
    const adapter = adapterIn(await inScratchProcess(load, IMPORT_WAIT_MS));
    if (Object(adapter).native) return await nativeSubject(adapter, file);
    const reload = evaluate && (async (): Promise<Adapter> => adapterIn(await evaluate()));
    return await subjectOfAdapter(adapter, basename(file, extname(file)), reload);
  } catch (error) {
    if (error instanceof InconclusiveError) throw error;
    throw new InconclusiveError(
      `${path} cannot be loaded: ${describeError(error)}`,
      'Fix that, and install whatever it imports.',
    );
  }
}

export async function subjectOfAdapter(
  adapter: Adapter,
  fallbackName: string,
  reload?: () => Promise<Adapter>,
): Promise<Subject> {
  checkShape(adapter);
  if (adapter.native) {
    throw new InconclusiveError(
      'A native store runs in a process of its own, which must load its adapter.',
      'Give the path of the adapter file.',
    );
  }
  const host = simulatedHost(adapter, reload);
  const offered = await offeredBy(host, true);
  return storeSubject({
    name: String(adapter.name ?? fallbackName),
    adapter,
    offered,
    host,
    reloadable: reload !== undefined,
  });
}

async function nativeSubject(adapter: Adapter, file: string): Promise<Subject> {
  checkShape(adapter);
  const { NativeHost } = await import('./native/remote-store.js');
  checkStrace();
  const { scratch = [], name = basename(file, extname(file)) } = adapter;
  const native = new NativeHost(file, (entry) => scratch.some((ending) => entry.endsWith(ending)));
  const host: StoreHost = (life, work, job) => native.live(life, work, job);
  const offered = await offeredBy(host, false);
  return storeSubject({
    name: String(name),
    adapter,
    offered,
    host,
    hermetic: true,
    native: true,
    immunity: NATIVE_IMMUNITY,
  });
}

function checkShape(adapter: Adapter): void {
  if (typeof Object(adapter).open !== 'function') {
    throw new InconclusiveError('The adapter has no `open` method.', SHAPE);
  }
  // An adapter may keep fields of its own, so only a near miss is taken for a mistake.
  for (const field of Object.keys(adapter)) {
    const meant = FIELDS.find(
      (known) =>
        known !== field && new RegExp(`^${known.replace(/s$/, '')}(s|d|r|rs)?$`, 'i').test(field),
    );
    if (meant)
      throw new InconclusiveError(`An adapter has no field \`${field}\`.`, `Call it \`${meant}\`.`);
  }
  const { waive = [], probes = [], scratch = [] } = adapter;
  for (const [field, names] of Object.entries({ probes, scratch })) {
    if (Array.isArray(names) && names.every((name) => typeof name === 'string' && name !== ''))
      continue;
    throw new InconclusiveError(
      `\`${field}\` cannot be ${inspect(names)}.`,
      'Give a list of names.',
    );
  }
  const ids = ADAPTER_INVARIANTS.map(({ id }) => id);
  const cure =
    `\`waive\` is a list of "invariant" or "invariant/fault". ` +
    `The invariants: ${ids.join(', ')}. The faults: ${ALL_FAULTS.join(', ')}.`;
  if (!Array.isArray(waive))
    throw new InconclusiveError(`\`waive\` cannot be ${inspect(waive)}.`, cure);
  for (const waiver of waive) {
    const [id = '', ...faults] = typeof waiver === 'string' ? waiver.split('/') : [];
    if (ids.includes(id) && faults.length <= 1 && faults.every(isFault)) continue;
    throw new InconclusiveError(`There is no waiver ${inspect(waiver)}.`, cure);
  }
}

/** Opens the store once, to see which methods it has. */
async function offeredBy(host: StoreHost, isAmbient: boolean): Promise<Set<Capability>> {
  let opened: { readonly store: Record<string, unknown> } | undefined;
  try {
    const look = async (open: () => Promise<KeyValueStore>): Promise<void> => {
      const store = await open();
      opened = { store: Object(store) };
      await store.close?.();
    };
    await inScratchProcess((life) => host(life, () => null, look), LIMITS.realWaitMs, isAmbient);
  } catch (error) {
    // Any other failure happens again in the first run, which tells its story.
    if (error instanceof InconclusiveError) throw error;
  }
  if (!opened) return new Set();

  const { store } = opened;
  const offered = CAPABILITIES.filter((name) => store[name] !== undefined);
  const implied = offered.flatMap((name) => IMPLIES[name] ?? []);
  const lacking = ['get', 'put', ...offered, ...implied].find(
    (name) => typeof store[name] !== 'function',
  );
  if (!lacking) return new Set(offered);
  throw new InconclusiveError(
    `The store that \`open\` returns has no \`${lacking}\` method.`,
    SHAPE,
  );
}
