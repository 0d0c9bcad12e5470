/** Each way in which a real program can change or sync a file, once done rightly and once wrongly. */
import { describe, expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../base/limits.js';
import { campaignOf, python, SAVING, verdictOf } from './testing/trace.js';

const saving = (code, more = {}) => verdictOf({ ...SAVING, run: python(code), ...more });
const IN_PLACE = 'f = open("f", O_RDWR)\n';
const SAVED = '\nprint("saved")';

describe('an acknowledgement', () => {
  const save = `${IN_PLACE}write(f, b"new"); fsync(f)`;
  test('counts when it is printed, not when its buffer is flushed', async () => {
    expect(await saving(`print("saved")\n${save}`)).toBe('kill');
    expect(await saving(save + SAVED)).toBe('held');
  });

  test('with no newline counts from its last piece', async () => {
    const printing = (run) => verdictOf({ ...SAVING, run, faults: ['kill'] });
    expect(await printing('printf saved; printf new > t; mv t f')).toBe('kill');
    expect(await printing('printf sa; printf new > t; mv t f; printf ved')).toBe('held');
  });
});

describe('a sync', () => {
  const inThread = `${IN_PLACE}t = threading.Thread(target=fsync, args=[f])\n`;
  const mapped = `${IN_PLACE}m = mmap.mmap(f, 3); m[:] = b"new"\n`;
  const protectedLater = `${IN_PLACE}libc.mmap.restype = ctypes.c_void_p
at = ctypes.c_void_p(libc.mmap(None, 3, 1, 1, f, 0)); libc.mprotect(at, 3, 3); ctypes.memmove(at, b"new", 3)\n`;
  const openat2 = (flags) =>
    `write(libc.syscall(437, -100, b"f", struct.pack("QQQ", ${flags}, 0, 0), ctypes.c_long(24)), b"new")`;
  const aio = `${IN_PLACE}setup, submit, collect = (206, 209, 208) if uname().machine == "x86_64" else (0, 2, 4)
context = ctypes.c_ulong(); libc.syscall(setup, 8, ctypes.byref(context)); text = ctypes.create_string_buffer(b"new")
def ask(command, buffer=0, length=0):
  iocb = ctypes.create_string_buffer(struct.pack("QIIHhIQQqQII", 0, 0, 0, command, 0, f, buffer, length, 0, 0, 0, 0))
  assert libc.syscall(submit, context, 1, ctypes.byref(ctypes.c_void_p(ctypes.addressof(iocb)))) == 1
def wait(): assert libc.syscall(collect, context, 1, 1, ctypes.create_string_buffer(32), None) == 1
ask(1, ctypes.addressof(text), 3); wait(); ask(2)\n`;

  test.each([
    ['that another thread waits for', `${inThread}write(f, b"new"); t.start(); t.join()`, 'held'],
    [
      'that has not returned',
      `${inThread}write(f, b"new"); t.start(); time.sleep(0.02)`,
      'power-loss',
    ],
    [
      'that began before the write',
      `${inThread}t.start(); time.sleep(0.02); write(f, b"new"); t.join()`,
      'power-loss',
    ],
    ['of this filesystem', `${IN_PLACE}write(f, b"new"); libc.syncfs(f)`, 'held'],
    [
      'of another filesystem',
      `${IN_PLACE}write(f, b"new"); libc.syncfs(open("/proc", 0))`,
      'power-loss',
    ],
    [
      'through an O_PATH descriptor',
      `${IN_PLACE}write(f, b"new"); libc.fsync(open("f", O_PATH))`,
      'power-loss',
    ],
    [
      'by sync_file_range',
      `${IN_PLACE}write(f, b"new"); libc.sync_file_range(f, 0, 0, 7)`,
      'power-loss',
    ],
    ['by O_SYNC', 'write(open("f", O_WRONLY | O_SYNC), b"new")', 'held'],
    ['by msync', `${mapped}m.flush()`, 'held'],
    ['by fsync of a mapped file', `${mapped}fsync(f)`, 'held'],
    ['that a mapping lacks', mapped, 'power-loss'],
    ['of a mapping that was made writable', `${protectedLater}libc.msync(at, 3, 4)`, 'held'],
    ['that is only scheduled', `${protectedLater}libc.msync(at, 3, 1)`, 'power-loss'],
    ['whose flags are invalid', `${protectedLater}libc.msync(at, 3, 5)`, 'power-loss'],
    ['by a flag of openat2', openat2('O_WRONLY | O_DSYNC'), 'held'],
    ['that openat2 lacks', openat2('O_WRONLY'), 'power-loss'],
    ['by RWF_DSYNC', `${IN_PLACE}pwritev(f, [b"ne", b"w"], 0, RWF_DSYNC)`, 'held'],
    [
      'by RWF_DSYNC of other bytes',
      `${IN_PLACE}write(f, b"new\\n"); pwritev(f, [b"x"], 8192, RWF_DSYNC)`,
      'power-loss',
    ],
    ['by io_submit', `${aio}wait()`, 'held'],
    ['by io_submit whose result is not collected', aio, 'power-loss'],
  ])('%s', async (_, code, verdict) => {
    expect(await saving(code + SAVED)).toBe(verdict);
  });
});

test('no kill comes between the stores to a mapping that two calls enclose', async () => {
  const run = python(`${IN_PLACE}m = mmap.mmap(f, 0); m[8192] = 49; m[0] = 49; m.flush()`);
  const options = {
    setup: 'head -c 8193 /dev/zero | tr "\\0" 0 > f',
    run,
    verify: '[ $(head -c 1 f) -le $(tail -c 1 f) ]',
  };
  expect(await verdictOf({ ...options, faults: ['kill'] })).toBe('held');
  expect(await verdictOf(options)).toBe('power-loss');
});

describe('a name', () => {
  const unnamed = (sync) =>
    `t = open(".", O_TMPFILE | O_WRONLY); write(t, b"new"); ${sync}
assert libc.linkat(-100, b"/proc/self/fd/%d" % t, -100, b"t", 0x400) == 0; rename("t", "f"); syncdir()`;
  const exchanged = (sync) =>
    `t = open("t", O_CREAT | O_WRONLY); write(t, b"new"); fsync(t)
assert libc.renameat2(-100, b"t", -100, b"f", 2) == 0; unlink("t"); ${sync}`;

  test.each([
    ['for a synced O_TMPFILE', unnamed('fsync(t)'), 'held'],
    ['for an unsynced O_TMPFILE', unnamed(''), 'power-loss'],
    ['that is exchanged and synced', exchanged('syncdir()'), 'held'],
    ['that is exchanged', exchanged(''), 'power-loss'],
    [
      'in a working directory that is renamed',
      `top = open(".", 0); mkdir("a"); chdir("a"); rename("../a", "../b"); t = open("t", O_CREAT | O_WRONLY)
write(t, b"new"); fsync(t); rename("t", "../f"); fsync(top)`,
      'held',
    ],
  ])('%s', async (_, code, verdict) => expect(await saving(code + SAVED)).toBe(verdict));
});

test.each([
  ['F_SETFL', python(`${IN_PLACE}fcntl.fcntl(f, fcntl.F_SETFL, O_APPEND); write(f, b"!")`)],
  ['RWF_APPEND', python(`${IN_PLACE}pwritev(f, [b"!"], 0, RWF_APPEND)`)],
  [
    'several processes',
    'for w in a b c d; do (for i in $(seq 9); do echo $w$i; done >> f) & done; wait',
  ],
  ['a process that is killed', 'yes >> f & sleep 0.002; kill -9 $!; wait; truncate -s 9 f'],
])('an append by %s lands at the end', async (_, run) => {
  const options = { ...SAVING, run, verify: '[ $(head -c 3 f) = old ]', faults: ['kill'] };
  expect(await verdictOf({ ...options, isEnough: ({ crashStates }) => crashStates > 50 })).toBe(
    'held',
  );
});

describe('each state has', () => {
  const owner = process.geteuid() === 0 ? '1234:4321' : `${process.geteuid()}:${process.getegid()}`;
  const features = [
    [
      'modes',
      'mkdir -m 2750 d; touch d/x; chmod 4711 d/x; chmod 700 .',
      '[ "$(stat -c %a . d d/x | xargs)" = "700 2750 4711" ]',
    ],
    ['owners', `touch x; chown ${owner} x`, `[ $(stat -c %u:%g x) = ${owner} ]`],
    ['times', 'touch -d @1000000000.123456789 x', '[ $(stat -c %.9Y x) = 1000000000.123456789 ]'],
    ['links', 'ln -s /dev/null out; ln -s "$PWD/f" in', '[ -c out -a in -ef f ]'],
    [
      'odd names',
      `touch "$(printf 'a\\377\\n"é (deleted)')"`,
      `[ -f "$(printf 'a\\377\\n"é (deleted)')" ]`,
    ],
    [
      'FIFOs and sockets',
      `mkfifo p; ${python('socket.socket(socket.AF_UNIX).bind("s")')}`,
      '[ -p p -a -S s ]',
    ],
  ];

  test.each(features)('the %s of the setup and of the run', async (_, made, verify) => {
    const setup = `${SAVING.setup}; ${made}`;
    expect(await verdictOf({ setup, run: 'echo > g', verify })).toBe('held');
    const later = `ls > /dev/null; [ -z "$POWERCUT_ACKED" ] || ${verify}`;
    expect(await verdictOf({ ...SAVING, run: `${made}; sync; echo made`, verify: later })).toBe(
      'held',
    );
  });

  test('the extended attributes, and differs from another by them alone', async () => {
    const verify = python('assert getxattr("f", "user.a") in (b"1", b"3")');
    const set = (...values) =>
      python(values.map((v) => `setxattr("f", "user.a", b"${v}")`).join(';'));
    const options = { setup: `touch f; ${set(1)}`, verify, faults: ['kill'] };
    expect(await verdictOf({ ...options, run: `touch g; ${set(3)}` })).toBe('held');
    expect(await verdictOf({ ...options, run: `touch g; ${set(2, 3)}` })).toBe('kill');
  });

  test('the time that the last write gave a file', async () => {
    const run = 'echo x >> f; stat -c %.9Y f';
    const verify = 'time=$(stat -c %.9Y f); [ "${POWERCUT_ACKED:-$time}" = $time ]';
    expect(await verdictOf({ ...SAVING, run, verify, faults: ['kill'] })).toBe('held');
  });

  test('no scratch file', async () => {
    const options = { run: 'echo > a-shm; echo > a', verify: '[ ! -e a-shm ]' };
    expect(await verdictOf({ ...options, scratch: ['-shm'] })).toBe('held');
    expect(await verdictOf(options)).toMatch(/no fault injected/);
  });

  test('the old boot id after a kill, and a new one after a power loss', async () => {
    const id = 'cat /proc/sys/kernel/random/boot_id';
    const options = { setup: `${id} > id`, run: 'echo > g', verify: `[ $(${id}) = $(cat id) ]` };
    expect(await verdictOf({ ...options, faults: ['kill'] })).toBe('held');
    expect(await verdictOf(options)).toBe('power-loss');
  });
});

test.each([
  [
    'a file from outside',
    'echo new > "$PWD.t"; mv "$PWD.t" f',
    /calls rename\w* on f, to bring in/,
  ],
  [
    'a copy that has no fallback',
    python('sendfile(open("g", O_CREAT | O_WRONLY), open("f", 0), 0, 3)'),
    /denied\s+sendfile/,
  ],
  [
    'a ring that has no fallback',
    python('assert libc.syscall(425, 1, bytes(120)) > 0'),
    /denied\s+io_uring_setup/,
  ],
  ['a saved inode number', 'echo inode=$(stat -c %i f) > f', /f holds an inode number/],
])('%s cannot be judged, by name', async (_, run, reason) => {
  const verify = '[ $(cat f) = old -o $(cat f) = inode=$(stat -c %i f) ]';
  expect(await verdictOf({ ...SAVING, run, verify })).toMatch(reason);
});

describe('a long run', () => {
  const run = (lines) =>
    python(`${IN_PLACE}for i in range(${lines}): write(f, b"x"); fsync(f); print(i)`);

  test('is told in a few lines', async () => {
    const verify = '[ $(wc -c < f) != 40 ]';
    const { failures } = await campaignOf({ ...SAVING, run: run(50), verify, faults: ['kill'] });
    const told = failures[0].story.timeline.filter(({ kind }) => kind === 'operation');
    expect(told.slice(0, 2).map(({ text }) => text)).toEqual([
      'prints "0"',
      expect.stringMatching(/^\d+ more acknowledgements$/),
    ]);
    expect(told.length).toBeLessThan(9);
  });

  test('counts the crash points that a limit leaves out', async () => {
    const options = { ...SAVING, run: run(50), verify: 'test -e f', faults: ['kill'] };
    const cut = await campaignOf({ ...options, isEnough: ({ crashStates }) => crashStates >= 9 });
    expect(cut.tally.unvisitedPoints).toBeGreaterThan(100);
    expect((await campaignOf(options)).tally.unvisitedPoints).toBe(0);
  });

  test('is refused past the limit on changes', async () => {
    const { recordedChanges } = LIMITS;
    onTestFinished(() => void (LIMITS.recordedChanges = recordedChanges));
    LIMITS.recordedChanges = 100;
    const endless = 'while :; do echo > f; done';
    expect(await verdictOf({ ...SAVING, run: endless })).toMatch(/more than 100 times/);
  });
});

describe('an error', () => {
  const ERRORS = ['disk-full', 'io-error'];
  const replace = (writing, syncing = 'fsync(t)') =>
    `t = open("t", O_CREAT | O_WRONLY)\n${writing}\n${syncing}\nrename("t", "f"); syncdir()${SAVED}`;
  const WHOLE = 'assert writev(t, [b"n", b"ew"]) == 3';
  const RETRIED = 'try: fsync(t)\nexcept OSError: fsync(t)';

  test.each([
    ['that is passed on', replace(WHOLE), [...ERRORS, 'power-loss'], 'held'],
    ['in a short write', replace('write(t, b"new")'), ERRORS, 'disk-full'],
    [
      'in a sync that is tried again',
      replace(WHOLE, RETRIED),
      ['power-loss', 'io-error'],
      'power-loss,io-error',
    ],
  ])('%s', async (_, code, faults, verdict) =>
    expect(await saving(code, { faults })).toBe(verdict),
  );

  test('strikes only the directory, in whichever process', async () => {
    const copying = (and) => ({
      ...SAVING,
      run: `printf new | cat > t ${and} mv t f && echo saved`,
      faults: ERRORS,
    });
    expect(await verdictOf(copying('&&'))).toBe('held');
    expect(await verdictOf(copying(';'))).toBe('disk-full');
  });

  test('strikes a read', async () => {
    const run = 'exec 3< f || exit; text=$(cat <&3); printf "$text" > t && mv t f';
    expect(await verdictOf({ ...SAVING, run, faults: ['io-error'] })).toBe('io-error');
  });
});
