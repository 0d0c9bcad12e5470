/** From an adapter or a model, or the file that holds one, to a subject. */
import { statSync } from 'node:fs';
import { basename, extname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describeError } from '../../sim/base/describe.js';
import { InconclusiveError } from '../../sim/base/inconclusive.js';
import { NATIVE_IMMUNITY } from '../../sim/native/real-life.js';
import { checkStrace } from '../../sim/native/strace.js';
import { reloadable } from '../../sim/process/reloadable.js';
import { inScratchProcess } from '../../sim/record/scratch.js';
import type { Subject } from '../../sim/record/subject.js';
import { ADAPTER_SHAPE as SHAPE, checkShape, checkWaivers } from './check-shape.js';
import { type Definition, definitionIn, isModel } from './definition.js';
import { modelSubject } from './modelled/subject.js';
import { nativeHost } from './native/remote-store.js';
import { simulatedHost, type StoreHost } from './store-host.js';
import { offeredBy, storeSubject } from './store-subject.js';

const EXTENSIONS = /^\.[cm]?[jt]s$/;
const IMPORT_WAIT_MS = 20_000;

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
    const bundle = await reloadable(file).catch((error) =>
      isTypeScript ? Promise.reject(error) : undefined,
    );
    const importOnce = (): Promise<unknown> => import(pathToFileURL(file).href);
    const load = (): Promise<unknown> =>
      bundle?.first(isTypeScript ? undefined : importOnce) ?? importOnce();
    // Even loading is simulated, so that it leaves no real timer, listener or file behind.
    const definition = definitionIn(await inScratchProcess(load, IMPORT_WAIT_MS));
    const name = basename(file, extname(file));
    if (!Object(definition).native) {
      const reload =
        bundle && (async (): Promise<Definition> => definitionIn(await bundle.again()));
      return await subjectOfAdapter(definition, name, reload);
    }
    checkStrace();
    const subject = await subjectOf(definition, name, nativeHost(file, definition.scratch ?? []));
    return { ...subject, hermetic: true, native: true, immunity: NATIVE_IMMUNITY };
  } catch (error) {
    if (error instanceof InconclusiveError) throw error;
    throw new InconclusiveError(
      `${path} cannot be loaded: ${describeError(error)}`,
      'Fix that, and install whatever it imports.',
    );
  }
}

export async function subjectOfAdapter(
  definition: Definition,
  fallbackName: string,
  reload?: () => Promise<Definition>,
): Promise<Subject> {
  if (Object(definition).native) {
    throw new InconclusiveError(
      'A native store runs in a process of its own, which must load its adapter or model.',
      'Give the path of the file that exports it.',
    );
  }
  const subject = await subjectOf(definition, fallbackName, simulatedHost(definition, reload));
  return { ...subject, reloadable: reload !== undefined };
}

async function subjectOf(
  definition: Definition,
  fallbackName: string,
  host: StoreHost,
): Promise<Subject> {
  checkShape(definition);
  const { name = fallbackName, native, probes = [], waive = [] } = definition;
  const subject = isModel(definition)
    ? modelSubject(definition, host)
    : storeSubject(await offeredBy(host, !native), host);
  checkWaivers(definition, subject.invariants);
  const notApplicable = new Map(subject.notApplicable);
  if (native)
    notApplicable.set('linearizability', 'the calls of a native store cannot be reordered');
  const declared = probes.map((probe) => [probe, 'Declared by the adapter.']);
  return {
    ...subject,
    name: String(name),
    notApplicable,
    probes: { ...subject.probes, ...Object.fromEntries(declared) },
    waivers: waive,
  };
}
