/** Makes the {@link Amendment}s of one process, around the system calls that it records. */
import { posix } from 'node:path';
import { changed, type Disk, sync } from '../../fs-fault/disk/disk.js';
import { lookUp } from '../../fs-fault/disk/paths.js';
import { inodeAt } from '../../fs-fault/disk/tree.js';
import type { ErrorInjector } from '../../fs-fault/faults/call-errors.js';
import type { Call } from '../../fs-fault/kernel/recorder.js';
import { type AddedSync, type Amendment, isAddedSync, isAt } from '../base/amendments.js';
import type { Ending } from './ending.js';
import type { Tracer } from './tracer.js';

interface Amended {
  readonly kernel: { disk: Disk };
  readonly errors: ErrorInjector;
  abort(ending: Ending): never;
}

/** Its public fields are part of the observer of a `Recorder`. */
export class Amender {
  readonly #amendments: readonly Amendment[];
  readonly #process: Amended;
  readonly #tracer: Tracer;
  readonly #journal: (call: Call) => void;

  constructor(
    amendments: readonly Amendment[],
    process: Amended,
    tracer: Tracer,
    journal: (call: Call) => void,
  ) {
    this.#amendments = amendments;
    this.#process = process;
    this.#tracer = tracer;
    this.#journal = journal;
  }

  readonly prepare = (call: Call): void => this.#addSyncs('before', call);

  readonly finishesWrite = (call: Call): boolean => this.#has('finish-write', call);

  readonly record = (call: Call): void => {
    if (this.#has('omit', call)) this.#process.kernel.disk = call.after = without(call);
    this.#journal(call);
    if (!call.error || call.error === 'EEXIST') this.#addSyncs('after', call);
    else if (call.injected && this.#has('pass-error', call))
      this.#process.abort({ kind: 'crashed', error: new Error(call.error) });
  };

  #has(kind: 'finish-write' | 'pass-error' | 'omit', call: Call): boolean {
    return this.#amendments.some(
      (one) => one.kind === kind && isAt(one.at, call, this.#tracer.current),
    );
  }

  /**
   * Each is a call of its own, since the power can fail before it. No error strikes it and it takes
   * no time, so whatever fails with it can also fail without it.
   */
  #addSyncs(when: AddedSync['when'], call: Call): void {
    const { kernel, errors } = this.#process;
    for (const one of this.#amendments) {
      if (!isAddedSync(one) || one.when !== when || !isAt(one.at, call, this.#tracer.current))
        continue;
      const before = kernel.disk;
      const name = one.of === 'source' || when === 'before' ? call.path : (call.to ?? call.path);
      const path = one.of === 'file' ? name : posix.dirname(name);
      const ino = (one.of === 'file' ? call.ino : undefined) ?? find(before, path);
      if (ino === undefined) continue;
      const after = (kernel.disk = sync(before, ino, false));
      errors.skip();
      this.#journal({ name: 'fsync', path, ino, growth: 0, before, after, added: true });
    }
  }
}

function find({ tree }: Disk, path: string): number | undefined {
  try {
    return lookUp(tree, path, true).ino;
  } catch {
    return undefined;
  }
}

/** What a call made stays, with no name, so that its descriptor works and later numbers do not shift. */
function without({ before, after }: Call): Disk {
  let { tree } = before;
  while (tree.size < after.tree.size)
    tree = tree.set(tree.size, { ...inodeAt(after.tree, tree.size), links: 0 });
  return changed(before, { tree, step: after.step });
}
