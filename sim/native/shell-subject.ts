/** `powercut trace`: a program in any language, given as shell commands. */
import { closeSync, openSync, rmSync } from 'node:fs';
import fc from 'fast-check';
import { neverRead } from '../explore/broken.js';
import { LIMITS } from '../base/limits.js';
import type { Life, Subject } from '../record/subject.js';
import { Program, TOO_LATE } from './program.js';
import { directoryWith, withoutScratch } from './real-directory.js';
import { inRealTime, isRecorded, keyAndTranscript, NATIVE_IMMUNITY } from './real-life.js';
import { type Listener, NativeRecorder, playBack, Trace } from './recorder.js';
import { checkStrace, underStrace } from './strace.js';

export interface Commands {
  readonly setup?: string | undefined;
  readonly run: string;
  readonly verify: string;
}

type Acked = readonly string[];

export function shellSubject(commands: Commands): Subject<null, Acked> {
  checkStrace();
  let isSeenToLook = false;
  return {
    name: 'trace',
    invariants: [
      {
        id: 'verify',
        statement: 'The verify command accepts every state that a fault can leave.',
        basic: true,
      },
    ],
    hermetic: true,
    native: true,
    immunity: NATIVE_IMMUNITY,
    phaseSteps: 100_000,
    resumes: false,
    workloads: [fc.constant(null)],
    parse: () => null,
    hasSetup: () => commands.setup !== undefined,
    initialModel: () => [],
    expectation: (acked) => JSON.stringify(acked),
    survival: () => 'verify',
    live: (life) =>
      inRealTime(life, async () => {
        if (isRecorded(life))
          return record(life, life.stage === 'setup' ? commands.setup! : commands.run);
        const isHeeded = await verify(
          life,
          commands.verify,
          !isSeenToLook && life.stage === 'recover',
        );
        if (isHeeded === false)
          life.refuse(
            neverRead().reason,
            'Have the verify command read the files under $POWERCUT_DIR.',
          );
        isSeenToLook ||= isHeeded === true;
      }),
  };
}

async function record(life: Life<Acked>, command: string): Promise<void> {
  const [key, saved] = keyAndTranscript(life, command);
  if (saved) return hear(life, playBack(life, saved));
  const dir = directoryWith(life.process.kernel.disk.tree);
  const voice = `${dir}.stdout`;
  const stdout = openSync(voice, 'a');
  const program = new Program(underStrace(['sh', '-c', command]), { POWERCUT_DIR: dir }, stdout);
  closeSync(stdout);
  program.send('', true);
  try {
    const recorder = new NativeRecorder(life, new Trace(program, voice), dir, () => false, key);
    const failure = await endOf(life, program, hear(life, recorder));
    if (failure)
      throw new Error(`${life.stage === 'setup' ? '--setup' : '--run'} failed, ${failure}`);
    const path = recorder.difference();
    if (path) recorder.refuseDifference(path);
  } finally {
    program.kill();
    for (const path of [dir, voice]) rmSync(path, { recursive: true, force: true });
  }
}

/** A line counts as acknowledged once its newline is out. */
async function hear(life: Life<Acked>, listener: Listener): Promise<void> {
  let unfinished = '';
  const acknowledge = (line: string): void => {
    if (life.stage === 'setup') return;
    life.model = [...life.model, line];
    life.announce(`prints ${JSON.stringify(line)}`);
  };
  for (let said; (said = await listener.next()) !== undefined;) {
    const lines = (unfinished + said).split('\n');
    unfinished = lines.pop()!;
    lines.forEach(acknowledge);
  }
  if (unfinished) acknowledge(unfinished);
}

/** With `isWatched`, and if the command passes, gives whether it looked at the directory at all. */
async function verify(
  life: Life<Acked>,
  command: string,
  isWatched: boolean,
): Promise<boolean | undefined> {
  life.process.syscalls.readdir('/');
  const dir = directoryWith(life.process.kernel.disk.tree);
  const acked = life.model.map((line) => `${line}\n`).join('');
  // A variable has room for only so much. Standard input has all of it.
  const env = {
    POWERCUT_DIR: dir,
    POWERCUT_ACKED: acked.slice(0, -1).slice(-LIMITS.ackedVariableLength).replaceAll('\0', ''),
  };
  const program = new Program(
    isWatched ? underStrace(['sh', '-c', command], '%file') : ['sh', ['-c', command]],
    env,
  );
  program.send(acked, true);
  const escaped = Buffer.from(dir).toString('hex').replaceAll(/../g, '\\x$&');
  let looks = false;
  const watch = async (): Promise<void> => {
    for (let line; (line = await program.nextLine()) !== undefined;)
      looks ||= line.includes(escaped) && !line.includes('execve');
  };
  const failure = await endOf(life, program, watch());
  rmSync(dir, { recursive: true, force: true });
  const expected = `verify to pass, after the lines ${JSON.stringify(life.model)}`;
  life.check('verify', failure ? { expected, found: failure } : undefined);
  return isWatched && !failure ? looks : undefined;
}

async function endOf(
  life: Life<Acked>,
  program: Program,
  reading: Promise<void>,
): Promise<string | undefined> {
  const ending = await program.within(
    LIMITS.commandMs,
    reading.then(() => program.ended),
  );
  if (ending !== TOO_LATE) return ending && withoutScratch(ending);
  return life.process.abort({
    kind: 'hung',
    how: `it was still running after ${LIMITS.commandMs / 1000} seconds`,
  });
}
