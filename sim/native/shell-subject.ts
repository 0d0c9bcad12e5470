/** `powercut trace`: a program in any language, given as shell commands. */
import { closeSync, openSync, rmSync } from 'node:fs';
import { neverRead } from '../explore/broken.js';
import { LIMITS } from '../base/limits.js';
import { acknowledge, type ScriptLife, scriptSubject, VERIFY } from '../record/script-subject.js';
import type { Subject } from '../record/subject.js';
import { Program, TOO_LATE } from './program.js';
import { directoryWith, withoutScratch } from './real-directory.js';
import { inRealTime, keyAndTranscript, NATIVE_IMMUNITY } from './real-life.js';
import { type Listener, NativeRecorder, playBack, Trace } from './recorder.js';
import { checkStrace, underStrace } from './strace.js';

export interface Commands {
  readonly setup?: string | undefined;
  readonly run: string;
  readonly verify: string;
}

export function shellSubject(commands: Commands): Subject {
  checkStrace();
  const recording = (command: string) => (life: ScriptLife) =>
    inRealTime(life, () => record(life, command));
  // The verify command is traced only until it has been seen to read the directory.
  let isSeenToLook = false;
  const judge = async (life: ScriptLife): Promise<void> => {
    const looked = await verify(life, commands.verify, !isSeenToLook && life.stage === 'recover');
    if (looked === false)
      life.refuse(
        neverRead().reason,
        'Have the verify command read the files under $POWERCUT_DIR.',
      );
    isSeenToLook ||= looked === true;
  };
  const script = scriptSubject({
    name: 'trace',
    statement: 'The verify command accepts every state that a fault can leave.',
    setup: commands.setup === undefined ? undefined : recording(commands.setup),
    run: recording(commands.run),
    verify: (life) => inRealTime(life, () => judge(life)),
  });
  return {
    ...script,
    hermetic: true,
    native: true,
    immunity: NATIVE_IMMUNITY,
    phaseSteps: 100_000,
  };
}

async function record(life: ScriptLife, command: string): Promise<void> {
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
}

/** With `isWatched`, and if the command passes, gives whether it looked at the directory at all. */
async function verify(
  life: ScriptLife,
  command: string,
  isWatched: boolean,
): Promise<boolean | undefined> {
  life.process.syscalls.readdir('/');
  const dir = directoryWith(life.process.kernel.disk.tree);
  const acked = life.model.map((line) => `${line}\n`).join('');
  // An environment variable has room for only the last of the lines. Standard input has them all.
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
  life.check(VERIFY, failure ? { expected, found: failure } : undefined);
  return isWatched && !failure ? looks : undefined;
}

async function endOf(
  life: ScriptLife,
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
