/**
 * The hooks that put code we did not write inside the simulation. Each acts only on code that
 * belongs to a simulated process, and leaves the rest to Node.
 */
import { syncBuiltinESMExports } from 'node:module';
import { resolve } from 'node:path';
import { setTimeout } from 'node:timers';
import { installFsHooks } from '../../../fs-fault/kernel/node-fs/hooks.js';
import { currentContext, currentWatch, inContext } from '../context.js';
import { currentProcess, type SimulatedProcess } from '../process.js';
import { afterRound } from '../turns.js';
import { Watch } from '../watch.js';
import { hookBypasses } from './bypasses.js';
import { hookEscapes } from './escapes.js';
import { hookEventLoop } from './event-loop.js';
import { Patches } from './patch.js';
import { hookProcessObject } from './process-object.js';
import { hookCryptoRandomness, hookRandomness } from './randomness.js';
import { adopt, findCopiedModules, type Sandbox, syncCopiedModules } from './sandbox.js';
import { hookSqlite, hookSqliteErrors } from './sqlite.js';
import { reportStray, simulatedTarget } from './strays.js';
import { hookThreadPool } from './thread-pool.js';
import { hookTime } from './time.js';
import { hookTimerPromises, hookTimers } from './timers.js';
import { catchUncaught } from './uncaught.js';
import { startWatchdog } from './watchdog.js';

/** How long after a stray call its error may still surface, and must not end the real process. */
const AFTERMATH_MS = 1000;

// The named import follows the hooks once those are installed. This stays real.
const realSetTimeout = setTimeout;

/** Patches that stay in place while anybody holds them. */
class SharedPatches {
  readonly #patches = new Patches();
  #holders = 0;

  constructor(private readonly install: (patches: Patches) => void) {}

  /** Gives the function that lets go of the patches. */
  hold(): () => void {
    if (this.#holders++ === 0) this.renew();
    return () => void (--this.#holders === 0 && this.renew());
  }

  /** Takes the patches off, and puts them on again if they are held. */
  renew(): void {
    this.#patches.restore();
    if (this.#holders > 0) this.install(this.#patches);
    syncBuiltinESMExports();
    syncCopiedModules();
  }
}

let areModulesHooked = false;

/** These are never taken off: code takes these functions out of their modules as it loads. */
export function hookModules(): void {
  if (areModulesHooked) return;
  areModulesHooked = true;
  const forGood = new Patches();
  hookTimerPromises(forGood);
  hookCryptoRandomness(forGood);
  hookSqlite(forGood);
  installFsHooks({ current: currentProcess, screen });
}

const globals = new SharedPatches((patches) => {
  hookModules();
  hookTime(patches);
  hookTimers(patches);
  hookRandomness(patches);
  hookThreadPool(patches);
  hookProcessObject(patches);
  hookEscapes(patches);
  hookBypasses(patches);
  hookSqliteErrors(patches);
});

/** Hooks all that is global. Gives the function that lets go of the hooks. */
const holdGlobals = (): (() => void) => globals.hold();

/** From now on, the hooks go on the sandbox's copies of Node's objects too. */
export function hookSandbox(sandbox: Sandbox): void {
  if (adopt(sandbox)) globals.renew();
}

let aftermaths = 0;
const catcher = new SharedPatches((patches) => catchUncaught(patches, () => aftermaths > 0));
const guards = new SharedPatches((patches) => {
  patches.onRestore(catcher.hold());
  hookEventLoop(patches);
  startWatchdog(patches);
});

/** Runs one simulation. Rejects with an `InconclusiveError` if work escapes it. */
export async function withHooks<T>(simulate: () => Promise<T>): Promise<T> {
  // Hooks that are held for good went in before the sandbox could copy any module.
  const finding = isHeldForGood ? undefined : findCopiedModules();
  if (finding) await finding.then(syncCopiedModules);
  const releases = [guards.hold(), holdGlobals()];
  const watch = new Watch();
  try {
    const result = await inContext(watch, simulate);
    // Work that has escaped and is due by now gets its chance to show.
    await new Promise<void>(afterRound);
    const escape = watch.close();
    if (escape) throw escape;
    return result;
  } catch (error) {
    // An escape explains whatever else went wrong.
    throw watch.close() ?? error;
  } finally {
    for (const release of releases.toReversed()) release();
  }
}

/** Sees each call of `node:fs` first, for those that no living simulated process makes. */
function screen(
  caller: SimulatedProcess | undefined,
  name: string,
  args: readonly unknown[],
): void {
  if (caller && !caller.isGone) return;
  const isOfOtherCopy = !caller && currentContext() !== undefined && !currentWatch();
  if (isOfOtherCopy) return;
  const target = simulatedTarget(
    name,
    caller?.cwd && typeof args[0] === 'string' ? [resolve(caller.cwd, args[0]), args[1]] : args,
  );
  if (target === undefined && !caller) return;
  inContext(undefined, () => {
    if (target !== undefined) reportStray(name, target, caller);
    // The call is about to fail, perhaps when the simulation and its hooks are long gone.
    aftermaths++;
    holdFor(AFTERMATH_MS, catcher.hold(), () => aftermaths--);
    if (caller) holdFor(0, holdGlobals());
  });
}

function holdFor(delayMs: number, ...releases: (() => void)[]): void {
  realSetTimeout(() => releases.forEach((release) => release()), delayMs).unref();
}

let isHeldForGood = false;

/** To be called before any subject is loaded, so that none can capture the real functions. */
export function holdGlobalsForGood(): void {
  holdGlobals();
  isHeldForGood = true;
}

export function areGlobalsHeldForGood(): boolean {
  return isHeldForGood;
}
