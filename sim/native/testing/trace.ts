/** `powercut trace` in this process, with no time spent on shrinking. */
import { execFileSync } from 'node:child_process';
import { runCampaign } from '../../campaign/campaign.js';
import { shellSubject } from '../shell-subject.js';

/** The interpreter itself. What is on the PATH may be a script that takes long to find it. */
const PYTHON = String(execFileSync('python3', ['-c', 'import sys; print(sys.executable)'])).trim();

const PRELUDE = `import ctypes, fcntl, mmap, os, socket, struct, sys, threading, time
from os import *
libc = ctypes.CDLL(None, use_errno=True)
def syncdir(): fsync(open(".", 0))
`;

export const python = (code) => `env -u PYTHONUNBUFFERED ${PYTHON} -S -c '${PRELUDE}${code}'`;

/** The file `f` goes from `old` to `new`, and must be `new` once anything is printed. */
export const SAVING = {
  setup: 'printf old > f',
  verify: 'read text < f; [ "$text" = new ] || [ "$text" = old -a -z "$POWERCUT_ACKED" ]',
};

export function campaignOf({
  setup,
  run,
  verify,
  scratch,
  faults = ['kill', 'power-loss'],
  ...rest
}) {
  const inDir = (command) => command && `cd "$POWERCUT_DIR"; ${command}`;
  const commands = { setup: inDir(setup), run: inDir(run), verify: inDir(verify), scratch };
  const deadlines = { exploreMs: Infinity, foundMs: 0, shrinkMs: 0 };
  const options = { seed: 1, disk: 'posix', runs: 1, faults, deadlines, ...rest };
  return runCampaign(shellSubject(commands), options);
}

/** `held`, the faults under which the first failure came, or why it could not be judged. */
export function verdictOf(options) {
  return campaignOf(options).then(
    ({ failures }) => failures[0]?.violation.faults.join() ?? 'held',
    (error) => error.reason ?? Promise.reject(error),
  );
}
