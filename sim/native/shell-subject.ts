/** `powercut trace`: a program in any language, given as shell commands. */
import { availableParallelism } from 'node:os';
import { LIMITS } from '../base/limits.js';
import { acknowledge, type ScriptLife, scriptSubject } from '../record/script-subject.js';
import type { Subject } from '../record/subject.js';
import type { Transcript } from '../record/transcript.js';
import { BootIds } from './boot-id.js';
import { Mirror } from './follow/mirror.js';
import { InodeTies } from './inode-ties.js';
import { checkTracing, Program, TOO_LATE } from './program.js';
import { callsToCopy, type IsScratch, scratchEndingIn } from './read-tree.js';
import { directoryWith, removeDirectory, withoutScratch } from './real-directory.js';
import { endAs, inRealTime, keyOf, NATIVE, savedFor, TimeLimit } from './real-life.js';
import { type Listener, NativeRecorder, playBack, RECORDED } from './recorder.js';
import { Verifier } from './verifier.js';

/** The output of `--run` is a terminal. These keep programs from paging or colouring it. */
const PLAIN_TERMINAL = { TERM: 'dumb', NO_COLOR: '1', PAGER: 'cat', GIT_PAGER: 'cat' };

/** More than the cores, which keeps them busy while the next state is being written. */
const LANES = availableParallelism() + 2;

export interface Commands {
  readonly setup?: string | undefined;
  readonly run: string;
  readonly verify: string;
  /** The endings of the names of files that hold no data. */
  readonly scratch?: readonly string[] | undefined;
}

export function shellSubject({ setup, run, verify, scratch = [] }: Commands): Subject {
  checkTracing();
  const [boots, ties] = [new BootIds(), new InodeTies()];
  const verifier = new Verifier(verify, boots, ties);
  const recording = (command: string): ((life: ScriptLife) => Promise<void>) => {
    const recorded = new RecordedCommand(command, scratchEndingIn(scratch), boots, ties);
    return (life) => inRealTime(life, () => recorded.live(life));
  };
  const script = scriptSubject({
    name: 'trace',
    statement: 'The verify command accepts every state that a fault can leave.',
    setup: setup === undefined ? undefined : recording(setup),
    run: recording(run),
    verify: (life) => inRealTime(life, () => verifier.judge(life)),
  });
  return {
    ...script,
    ...NATIVE,
    phaseSteps: 100_000,
    lanes: () => (verifier.canOverlap ? LANES : 1),
  };
}

/** `--setup` or `--run`. */
class RecordedCommand {
  readonly #limit = new TimeLimit(LIMITS.commandMs);
  /** What the command did with no error. It is recorded once, however often it is explored. */
  #usual: Transcript | undefined;

  constructor(
    private readonly command: string,
    private readonly isScratch: IsScratch,
    private readonly boots: BootIds,
    private readonly ties: InodeTies,
  ) {}

  async live(life: ScriptLife): Promise<void> {
    const key = keyOf(life, this.command);
    const saved = savedFor(life, key) ?? (this.#usual?.key === key ? this.#usual : undefined);
    life.transcript = saved ?? { key, entries: [] };
    this.boots.shownIn(life);
    if (saved) return hear(life, playBack(life, saved));
    const dir = directoryWith(life.process.kernel.disk.tree);
    try {
      await this.#record(life, life.transcript, dir);
    } finally {
      this.boots.noteIn(life);
      removeDirectory(dir);
    }
    if (!life.process.errors.plan) this.#usual = life.transcript;
  }

  async #record(life: ScriptLife, { entries }: Transcript, dir: string): Promise<void> {
    // All that a setup leaves is settled, so only its outcome is needed, and not its calls.
    const isSetup = life.stage === 'setup';
    const program = new Program({
      command: [this.command],
      env: { ...(!isSetup && PLAIN_TERMINAL), POWERCUT_DIR: dir },
      input: '',
      hasTerminal: !isSetup,
      lingers: true,
      stopsAt: isSetup ? ['open'] : RECORDED,
      onCall: (call) => !this.boots.intercept(call, life) && !isSetup,
    });
    const recorder = new NativeRecorder(life, program, entries, dir, this.isScratch);
    try {
      const failure = await this.#endOf(life, program, recorder);
      if (failure && !life.metError) {
        this.ties.blame(life, failure);
        const denied = [...recorder.denied].join(' and ');
        const hint = denied && ` (It was denied ${denied}, which cannot be recorded.)`;
        throw new Error(`${isSetup ? '--setup' : '--run'} failed, ${failure}${hint}`);
      }
      if (isSetup) copy(new Mirror(life, entries, dir, this.isScratch));
      else recorder.finish();
      if (failure) endAs(life, { kind: 'exited', how: failure });
      if (life.isCalm) this.ties.search(dir, this.isScratch);
    } finally {
      await program.stop();
      recorder.close();
    }
  }

  /** After an error a script may well wait for a server that has died. It is then killed, and judged by its state. */
  async #endOf(
    life: ScriptLife,
    program: Program,
    recorder: NativeRecorder,
  ): Promise<string | undefined> {
    const hearing = hear(life, recorder);
    const [startMs, hasErrors] = [performance.now(), life.process.errors.plan !== undefined];
    const limitMs = hasErrors ? this.#limit.briefMs : this.#limit.ms;
    const ending = await program.within(
      limitMs,
      hearing.then(() => program.ended),
      () => recorder.busyMs,
    );
    if (!hasErrors) this.#limit.noteEnd(startMs, ending === TOO_LATE);
    if (ending !== TOO_LATE) return ending && withoutScratch(ending);
    await hearing;
    if (hasErrors) return 'it was killed, since it did not end';
    return endAs(life, {
      kind: 'hung',
      how: `it was still running after ${LIMITS.commandMs / 1000} seconds`,
    });
  }
}

function copy(mirror: Mirror): void {
  for (const call of callsToCopy(mirror.dir, mirror.isScratch)) mirror.play(call);
}

/** A line counts as acknowledged once its newline is out. */
async function hear(life: ScriptLife, listener: Listener): Promise<void> {
  let unfinished = '';
  const hearLine = (line: string): void => {
    if (life.stage !== 'setup') acknowledge(life, line, `prints ${JSON.stringify(line)}`);
  };
  for (let said; (said = await listener.next()) !== undefined;) {
    const lines = (unfinished + said).split('\n');
    unfinished = lines.pop()!;
    lines.forEach(hearLine);
  }
  if (unfinished) hearLine(unfinished);
  const ending = life.transcript?.ending;
  if (ending) endAs(life, ending);
}
