/** Runs the verify command of `powercut trace`, on several states at once where that is safe. */
import { count } from '../base/describe.js';
import { LIMITS } from '../base/limits.js';
import { symptomOf } from '../base/symptom.js';
import { neverRead } from '../explore/broken.js';
import { type ScriptLife, VERIFY } from '../record/script-subject.js';
import type { BootIds } from './boot-id.js';
import { Footprint, WATCHED } from './footprint.js';
import type { InodeTies } from './inode-ties.js';
import { Program, TOO_LATE } from './program.js';
import type { StoppedCall } from './ptrace/stopped-call.js';
import { directoryWith, removeDirectory, withoutScratch } from './real-directory.js';
import { TimeLimit } from './real-life.js';

/** The first runs are watched, until so many have passed. What both claim, every run will. */
const WATCHED_PASSES = 2;
const MAX_LINES_TOLD = 6;
/** A path and its arguments. Some shells would start a second process for it, which takes time. */
const ONE_PROGRAM = /^['"]?\.{0,2}\/[^;&|()<>`\n]*$/;

/** How the command failed, if it did. */
type Outcome = string | undefined | typeof TOO_LATE;

export class Verifier {
  readonly #limit = new TimeLimit(LIMITS.commandMs);
  /** Of the watched runs that passed. */
  readonly #footprints: Footprint[] = [];
  #mustBeAlone = false;
  /** The ways in which the command has failed with no other run beside it. */
  readonly #confirmed = new Set<string>();
  readonly #running = new Set<Promise<unknown>>();
  #started = 0;
  /** Settles once the runs that must be alone are over. */
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly command: string,
    private readonly boots: BootIds,
    private readonly ties: InodeTies,
  ) {}

  /** Whether it is known that one run does not get in the way of another. */
  get canOverlap(): boolean {
    return !this.#isWatching && !this.#mustBeAlone;
  }

  async judge(life: ScriptLife): Promise<void> {
    // With no recording, this stands for the command's look at its files.
    life.process.syscalls.readdir('/');
    this.boots.shownIn(life);
    const outcome = await this.#outcomeOn(life);
    if (outcome === TOO_LATE) {
      const how = `it was still running after ${LIMITS.commandMs / 1000} seconds`;
      return life.process.abort({ kind: 'hung', how });
    }
    if (outcome !== undefined) {
      this.ties.blame(life, outcome);
      return life.check(VERIFY, { expected: expectationOf(life), found: outcome });
    }
    if (life.stage === 'recover' && !this.#hasLooked)
      life.refuse(
        neverRead().reason,
        'Have the verify command read the files under $POWERCUT_DIR.',
      );
    life.check(VERIFY);
  }

  get #hasLooked(): boolean {
    return this.#footprints.some(({ looksAtDirectory }) => looksAtDirectory);
  }

  get #isWatching(): boolean {
    return this.#footprints.length < WATCHED_PASSES || !this.#hasLooked;
  }

  /** A new kind of failure is believed only if it also happens with no other run beside it. */
  async #outcomeOn(life: ScriptLife): Promise<Outcome> {
    if (!this.canOverlap) return this.#alone(life);
    for (let turn; turn !== this.#turn;) await (turn = this.#turn);
    const [others, nth] = [this.#running.size, ++this.#started];
    const run = this.#run(life);
    this.#running.add(run);
    const outcome = await run.finally(() => this.#running.delete(run));
    if (typeof outcome !== 'string') return outcome;
    const wasAlone = others === 0 && this.#started === nth;
    const symptom = symptomOf({ found: outcome });
    if (this.#confirmed.has(symptom)) return outcome;
    const again = wasAlone ? outcome : await this.#alone(life);
    if (again === undefined) this.#mustBeAlone = true;
    else if (again !== TOO_LATE) this.#confirmed.add(symptomOf({ found: again }));
    return again;
  }

  #alone(life: ScriptLife): Promise<Outcome> {
    const run = this.#turn
      .then(() => Promise.allSettled(this.#running))
      .then(() => this.#run(life));
    this.#turn = run.catch(() => {});
    return run;
  }

  async #run(life: ScriptLife): Promise<Outcome> {
    const dir = directoryWith(life.process.kernel.disk.tree);
    const lines = life.model.toArray().join('\n');
    const footprint = this.#isWatching ? new Footprint(dir) : undefined;
    const showsBootId = this.boots.isRead;
    const startMs = performance.now();
    const program = new Program({
      command: [ONE_PROGRAM.test(this.command) ? `exec ${this.command}` : this.command],
      // An environment variable has room for only the last of the lines. Standard input has them all.
      env: {
        POWERCUT_DIR: dir,
        POWERCUT_ACKED: lines.slice(-LIMITS.ackedVariableLength).replaceAll('\0', ''),
      },
      input: life.model.size > 0 ? `${lines}\n` : '',
      stopsAt: footprint ? WATCHED : showsBootId ? ['open'] : [],
      onCall: (call: StoppedCall): boolean => {
        footprint?.note(call);
        if (showsBootId) this.boots.intercept(call, life);
        return false;
      },
    });
    const outcome = await program.within(this.#limit.ms, program.ended);
    this.#limit.noteEnd(startMs, outcome === TOO_LATE);
    removeDirectory(dir);
    if (footprint && outcome === undefined) this.#learnFrom(footprint);
    return typeof outcome === 'string' ? withoutScratch(outcome) : outcome;
  }

  #learnFrom(footprint: Footprint): void {
    const claimed = this.#footprints.flatMap(({ claims }) => [...claims]);
    this.#mustBeAlone ||= claimed.some((claim) => footprint.claims.has(claim));
    this.#footprints.push(footprint);
  }
}

function expectationOf({ model }: ScriptLife): string {
  if (model.size === 0) return 'verify to pass, with nothing acknowledged';
  const last = JSON.stringify(model.takeLast(MAX_LINES_TOLD));
  if (model.size <= MAX_LINES_TOLD) return `verify to pass, after the lines ${last}`;
  return `verify to pass, after ${count(model.size, 'line')} that end in ${last}`;
}
