/**
 * Gives a real process the boot id of the simulated machine, which changes with each power loss. A
 * store that finds the id it saved may trust what it never synced.
 */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Life } from '../record/subject.js';
import { bootId } from '../process/machine.js';
import { givenPath, realPathOf, routeOf } from './follow/places.js';
import type { StoppedCall } from './ptrace/stopped-call.js';
import { scratchRoot } from './real-directory.js';

const BOOT_ID = '/proc/sys/kernel/random/boot_id';

export class BootIds {
  /** Until the subject is seen to read the id, the processes that judge states need not stop at each open. */
  isRead = false;
  readonly #files = new Map<string, string>();

  /** The id that a process of this life must be shown, if the subject reads it. */
  shownIn(life: Life<unknown>): string | undefined {
    this.isRead ||= life.transcript?.readsBootId === true;
    if (!this.isRead) return undefined;
    life.process.noteLook('boot');
    return bootId(life.process.machine);
  }

  /** Leads an open of the boot id to a file with that of `life`. Gives whether the call was such an open. */
  intercept(call: StoppedCall, life: Life<unknown>): boolean {
    if (call.kind !== 'open' || !givenPath(call)?.endsWith('boot_id')) return false;
    if (realPathOf(routeOf(call), true) !== BOOT_ID) return false;
    this.isRead = true;
    life.process.noteLook('boot');
    call.redirect(this.#fileWith(bootId(life.process.machine)));
    call.make();
    return true;
  }

  /** A replay records nothing, so it must learn from the transcript. */
  noteIn({ transcript }: Life<unknown>): void {
    if (transcript && this.isRead) transcript.readsBootId = true;
  }

  #fileWith(id: string): string {
    let file = this.#files.get(id);
    if (file === undefined) {
      this.#files.set(id, (file = join(scratchRoot(), `boot-${id.slice(0, 13)}`)));
      writeFileSync(file, `${id}\n`);
    }
    return file;
  }
}
