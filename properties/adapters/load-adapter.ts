/** From an adapter or a model, or the file that holds one, to a subject. */
import { fileURLToPath } from 'node:url';
import { InconclusiveError } from '../../sim/base/inconclusive.js';
import type { Subject } from '../../sim/record/subject.js';
import { withUserFile } from '../../sim/record/user-file.js';
import { SHARING_PROBES } from '../model/sharing.js';
import { ADAPTER_SHAPE, checkShape, checkWaivers } from './check-shape.js';
import { type Definition, definitionIn, isModel } from './definition.js';
import { modelSubject } from './modelled/subject.js';
import { simulatedHost, type StoreHost } from './store-host.js';
import { ADAPTER_INVARIANTS, offeredBy, storeSubject } from './store-subject.js';

const ADAPTER_FILE = { noun: 'adapter file', shape: ADAPTER_SHAPE };
const NATIVE_CHILD = fileURLToPath(new URL('native-child.js', import.meta.url));

export function subjectOfFile(path: string): Promise<Subject> {
  return withUserFile(path, ADAPTER_FILE, async ({ file, name, exported, evaluate }) => {
    const definition = definitionIn(exported);
    if (!Object(definition).native) {
      const reload = evaluate && (async (): Promise<Definition> => definitionIn(await evaluate()));
      return subjectOfAdapter(definition, name, reload);
    }
    const { checkTracing } = await import('../../sim/native/program.js');
    const { NATIVE } = await import('../../sim/native/real-life.js');
    const { standInHost } = await import('../../sim/native/stand-in.js');
    checkTracing();
    const host = standInHost(NATIVE_CHILD, file, definition.scratch ?? []);
    const subject = await subjectOf(definition, name, host);
    return { ...subject, ...NATIVE };
  });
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
  const { name = fallbackName, native, probes = [], waive = [], processes = 1 } = definition;
  const modelled = isModel(definition) ? modelSubject(definition, host) : undefined;
  checkWaivers(definition, modelled?.invariants ?? ADAPTER_INVARIANTS);
  const subject =
    modelled ?? storeSubject(await offeredBy(host, !native), host, { processes, native });
  const notApplicable = new Map(subject.notApplicable);
  if (native)
    notApplicable.set('linearizability', 'the calls of a native store cannot be reordered');
  const declared = probes.map((probe) => [probe, 'Declared by the adapter.']);
  return {
    ...subject,
    name: String(name),
    notApplicable,
    processes,
    probes: {
      ...subject.probes,
      ...(processes > 1 && SHARING_PROBES),
      ...Object.fromEntries(declared),
    },
    waivers: waive,
  };
}
