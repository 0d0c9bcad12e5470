import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { expect, test } from 'vitest';
import { Content } from '../disk/content.js';
import { emptyDisk } from '../disk/disk.js';
import { Kernel } from '../kernel/kernel.js';
import { Recorder } from '../kernel/recorder.js';
import { ErrorInjector } from './call-errors.js';
import { canGive, FAULT_OF_CODE, FIELD_ERRORS } from './error-table.js';

const { O_CREAT, O_EXCL, O_RDONLY, O_RDWR } = fs.constants;

/** Makes calls on a disk that holds the file /f and the directory /d. Gives their records. */
function callsOf(work, plan) {
  const kernel = new Kernel(emptyDisk('posix'), () => 0);
  kernel.close(kernel.open('/f', O_CREAT, 0o666));
  kernel.mkdir('/d', 0o777);
  const calls = [];
  const observer = { admit() {}, ignoresSync: () => false, record: (call) => calls.push(call) };
  try {
    work(new Recorder(kernel, new ErrorInjector(plan), observer));
  } catch (error) {
    if (!error.code) throw error;
  }
  return calls;
}

const byte = Buffer.from('x');
const written = (os) => {
  const fd = os.open('/f', O_RDWR, 0);
  os.write(fd, byte, 0);
  return fd;
};

test.each([
  ['open of a directory', (os) => os.open('/d', O_RDONLY, 0), 'EMFILE ENFILE ESTALE'],
  ['open of a missing file', (os) => os.open('/no', O_RDONLY, 0), 'EMFILE ENFILE ESTALE'],
  ['open of a held lock', (os) => os.open('/f', O_CREAT | O_EXCL, 0), 'EMFILE ENFILE ESTALE'],
  ['chmod', (os) => os.setattr('/f', true, { mode: 0 }), ''],
  [
    'rename to a free name',
    (os) => os.rename('/f', '/g'),
    'ENOSPC EPERM EBUSY EXDEV EACCES EROFS EDQUOT',
  ],
  ['close with bytes to flush', (os) => os.close(written(os)), 'ENOSPC EDQUOT'],
  ['close after fsync', (os) => [written(os)].map((fd) => (os.fsync(fd), os.close(fd))), ''],
  ['close of a reader', (os) => (written(os), os.close(os.open('/f', O_RDONLY, 0))), ''],
])('the codes of %s, besides EIO', (_title, work, expected) => {
  const call = callsOf(work).at(-1);
  const codes = [...FAULT_OF_CODE.keys()].filter((code) => code !== 'EIO' && canGive(call, code));
  expect(codes.join(' ')).toBe(expected);
});

test('a full disk with no code, as format 1 saves it, spares holes and syncs', () => {
  const work = (os) => {
    const fd = os.open('/f', O_RDWR, 0);
    os.ftruncate(fd, 10);
    os.write(fd, byte, 0);
    os.fsync(fd);
  };
  const full = { fault: 'disk-full', after: 0, short: false, failures: 'all' };
  const errorsUnder = (plan) => callsOf(work, plan).flatMap(({ error }) => error ?? []);
  expect(errorsUnder(full)).toEqual([]);
  expect(errorsUnder({ ...full, code: 'ENOSPC' })).toEqual(['ENOSPC']);
});

test.runIf(process.platform === 'linux')('a write needs space just where Linux allocates', () => {
  const dir = fs.mkdtempSync(`${tmpdir()}/powercut-holes-`);
  const fd = fs.openSync(`${dir}/f`, 'w');
  try {
    let content = Content.EMPTY.resize(16_384);
    fs.ftruncateSync(fd, content.size);
    for (const [start, length] of [
      [5000, 1],
      [4096, 4096],
      [8000, 500],
      [9000, 10],
      [0, 16_384],
      [0, 9],
    ]) {
      const { blocks } = fs.fstatSync(fd);
      const zeros = Buffer.alloc(length);
      fs.writeSync(fd, zeros, 0, length, start);
      expect(content.lastHole(start, start + length) !== undefined).toBe(
        fs.fstatSync(fd).blocks > blocks,
      );
      content = content.write(zeros, start);
    }
  } finally {
    fs.closeSync(fd);
    fs.rmSync(dir, { recursive: true });
  }
});

test('docs/faults.md has every row', () => {
  const page = fs.readFileSync(new URL('../../docs/faults.md', import.meta.url), 'utf8');
  const text = page.replaceAll(/[`\\]/g, '').replaceAll(/ +/g, ' ');
  for (const { codes, calls, fault, where, source } of FIELD_ERRORS) {
    expect(text).toContain([codes.join(', '), calls.join(', '), fault, where, source].join(' | '));
  }
});
