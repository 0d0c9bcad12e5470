/** What no real directory can be asked to show: system calls, short writes and injected errors. */
import { once } from 'node:events';
import fs from 'node:fs';
import fsp from 'node:fs/promises';
import { createRequire } from 'node:module';
import { devNull } from 'node:os';
import { text } from 'node:stream/consumers';
import { finished } from 'node:stream/promises';
import { promisify } from 'node:util';
import { describe, expect, test, vi } from 'vitest';
import { SyscallError } from '../../disk/syscalls.js';
import { simulate, type Tamper } from '../../testing/test-host.js';
import { nodeSupports } from './real.js';

type Case<T> = [title: string, call: (path: string) => unknown, expected: T];

const failing =
  (syscall: string, code: string): Tamper =>
  (name) => {
    if (name === syscall) throw new SyscallError(code);
  };

const twoBytesAtMost: Tamper = (name, [fd, bytes, position]) =>
  name === 'write' ? [fd, (bytes as Uint8Array).subarray(0, 2), position] : undefined;

async function* chunks(): AsyncGenerator<string> {
  yield* ['he', 'llo'];
}

const flush = true;

test.each<Case<string>>([
  ['writeFile', (path) => fsp.writeFile(path, 'x'), 'open write close'],
  ['flush', (path) => fs.writeFileSync(path, 'x', { flush }), 'open write fsync close'],
  ['an iterable', (path) => fsp.writeFile(path, chunks()), 'open write write close'],
  ['600 kB', (path) => fsp.writeFile(path, Buffer.alloc(600_000)), 'open write write close'],
  ['readFile', (path) => fsp.readFile(path), 'open stat read close'],
  ['readFileSync of text', (path) => fs.readFileSync(path, 'utf8'), 'open read read close'],
  ['truncate', (path) => fsp.truncate(path), 'open ftruncate close'],
  [
    'a stream',
    (path) => once(fs.createWriteStream(path, { flush }).end('x'), 'close'),
    'open write fsync close',
  ],
])('the system calls of %s', (_title, call, expected) =>
  simulate(async ({ dir, trace }) => {
    fs.writeFileSync(`${dir}/a`, 'old');
    trace.length = 0;
    await call(`${dir}/a`);
    expect(trace.join(' ')).toBe(expected);
  }),
);

test.each([undefined, 'utf8', 'latin1'] as const)(
  'writeFileSync flushes with encoding %s only if Node does',
  async (encoding) => {
    const fsyncSync = vi.spyOn(fs, 'fsyncSync').mockImplementation(() => {});
    fs.writeFileSync(devNull, 'x', { encoding, flush });
    const nodeFlushes = fsyncSync.mock.calls.length > 0;
    fsyncSync.mockRestore();
    await simulate(({ dir, trace }) => {
      fs.writeFileSync(`${dir}/a`, 'x', { encoding, flush });
      expect(trace.includes('fsync')).toBe(nodeFlushes);
    });
  },
);

test('overlapping writes interleave, and can garble a file', () =>
  simulate(async ({ dir }) => {
    await Promise.all([fsp.writeFile(`${dir}/a`, 'long text'), fsp.writeFile(`${dir}/a`, 'SHORT')]);
    expect(fs.readFileSync(`${dir}/a`, 'utf8')).toBe('SHORTtext');
  }));

test.each<Case<string>>([
  ['writeFileSync', (path) => fs.writeFileSync(path, 'hello'), 'hello'],
  ['appendFile', (path) => promisify(fs.appendFile)(path, 'hello'), 'hello'],
  ['an iterable', (path) => fsp.writeFile(path, chunks()), 'hello'],
  ['a stream', (path) => finished(fs.createWriteStream(path).end('hello')), 'hello'],
  ['writeSync', (path) => expect(fs.writeSync(fs.openSync(path, 'w'), 'hello')).toBe(2), 'he'],
  ['writev', async (path) => (await fsp.open(path, 'w')).writev([Buffer.from('hello')]), 'he'],
])('short writes under %s', (_title, call, expected) =>
  simulate(async (host) => {
    host.tamper = twoBytesAtMost;
    await call(`${host.dir}/a`);
    expect(fs.readFileSync(`${host.dir}/a`, 'utf8')).toBe(expected);
  }),
);

describe('injected errors', () => {
  test.each<[string, string, (path: string) => unknown, string]>([
    ['open', 'ENOSPC', (path) => fs.openSync(path, 'w'), "no space left on device, open '$'"],
    ['write', 'ENOSPC', (path) => fsp.writeFile(path, 'x'), 'no space left on device, write'],
    ['fsync', 'EIO', (path) => fsp.writeFile(path, 'x', { flush }), 'i/o error, fsync'],
    ['close', 'EIO', (path) => promisify(fs.appendFile)(path, 'x'), 'i/o error, close'],
    ['read', 'EIO', (path) => text(fs.createReadStream(path)), 'i/o error, read'],
    ['rename', 'EIO', (path) => fsp.rename(path, `${path}2`), "i/o error, rename '$' -> '$2'"],
    ['write', 'EIO', (path) => fsp.copyFile(path, `${path}2`), "i/o error, copyfile '$' -> '$2'"],
    ['unlink', 'EIO', (path) => fsp.rm(path, { force: true }), "i/o error, unlink '$'"],
  ])('%s fails with %s, and leaves nothing open', (syscall, code, call, message) =>
    simulate(async (host) => {
      const path = `${host.dir}/a`;
      fs.writeFileSync(path, 'old');
      host.tamper = failing(syscall, code);
      await expect((async () => call(path))()).rejects.toMatchObject({
        code,
        errno: code === 'EIO' ? -5 : -28,
        message: `${code}: ${message.replaceAll('$', path)}`,
      });
      const count = (name: string): number => host.trace.filter((made) => made === name).length;
      expect(count('close')).toBe(count('open') - (syscall === 'open' ? 1 : 0));
      expect(fs.readdirSync(host.dir)).toEqual(['a']);
    }),
  );

  test('a synchronous error points at its caller', () =>
    simulate(({ dir }) => {
      const stack = expect.stringContaining('operations.test.ts');
      expect(() => fs.statSync(`${dir}/a`)).toThrow(expect.objectContaining({ stack }));
    }));

  test('an abort stops a write, before it opens or between two chunks', () =>
    simulate(async ({ dir }) => {
      const controller = new AbortController();
      const { signal } = controller;
      function* aborting(): Generator<string> {
        yield 'first';
        controller.abort('why');
        yield 'second';
      }
      const aborted = { name: 'AbortError', code: 'ABORT_ERR', cause: 'why' };
      await expect(fsp.writeFile(`${dir}/a`, aborting(), { signal })).rejects.toMatchObject(
        aborted,
      );
      const late = new Promise((resolve) => fs.writeFile(`${dir}/a`, 'x', { signal }, resolve));
      expect(await late).toMatchObject(aborted);
      expect(fs.readFileSync(`${dir}/a`, 'utf8')).toBe('first');
    }));
});

describe('objects', () => {
  test("are instances of Node's classes", () =>
    simulate(async ({ dir }) => {
      const made = fs.mkdtempSync(`${dir}/t-`);
      expect(made.slice(dir.length)).toMatch(/^\/t-[a-zA-Z0-9]{6}$/);
      expect(fs.statSync(made)).toBeInstanceOf(fs.Stats);
      expect(fs.statSync(made, { bigint: true }).mtimeNs).toBe(1_700_000_000n * 10n ** 9n);
      expect(fs.readdirSync(dir, { withFileTypes: true })[0]).toBeInstanceOf(fs.Dirent);
      expect((await fsp.statfs(dir, { bigint: true })).bsize).toBe(4096n);
      const listing = await fsp.opendir(dir);
      expect(listing).toBeInstanceOf(fs.Dir);
      await listing.close();
      await expect(listing.read()).rejects.toMatchObject({ code: 'ERR_DIR_CLOSED' });
    }));

  test('a handle closes only after the calls in flight', () =>
    simulate(async ({ dir, trace }) => {
      const handle = await fsp.open(`${dir}/a`, 'w');
      await Promise.all([fsp.writeFile(handle, chunks()), handle.close(), handle.close()]);
      expect(trace).toEqual(['open', 'write', 'write', 'close']);
      await expect(handle.sync()).rejects.toMatchObject({ code: 'EBADF', syscall: 'fsync' });
    }));

  test('a handle reads by lines, by default buffer and as a web stream', () =>
    simulate(async ({ dir }) => {
      fs.writeFileSync(`${dir}/a`, 'one\r\ntwo');
      const open = (): Promise<fsp.FileHandle> => fsp.open(`${dir}/a`);
      const lines: string[] = [];
      for await (const line of (await open()).readLines()) lines.push(line);
      expect(lines).toEqual(['one', 'two']);
      const { bytesRead, buffer } = await (await open()).read();
      expect([bytesRead, buffer.byteLength]).toEqual([8, 16384]);
      expect(await text((await open()).readableWebStream())).toBe('one\r\ntwo');
    }));

  test.runIf('mkdtempDisposable' in fsp)('a disposable directory removes itself', () =>
    simulate(async ({ dir }) => {
      const first = await Reflect.get(fsp, 'mkdtempDisposable')(`${dir}/t-`);
      const second = Reflect.get(fs, 'mkdtempDisposableSync')(`${dir}/t-`);
      fs.writeFileSync(`${first.path}/a`, '');
      await first[Symbol.asyncDispose]();
      expect(fs.readdirSync(dir)).toHaveLength(1);
      second[Symbol.dispose]();
      expect(fs.readdirSync(dir)).toEqual([]);
    }),
  );

  test.runIf(nodeSupports.readFileBuffer)('readFile fills a buffer that it is given', () =>
    simulate(({ dir }) => {
      fs.writeFileSync(`${dir}/a`, 'abc');
      const buffer = Buffer.from('.....');
      expect(String(fs.readFileSync(`${dir}/a`, { buffer } as object))).toBe('abc');
      expect(String(buffer)).toBe('abc..');
    }),
  );
});

describe('libraries that wrap node:fs', () => {
  const require = createRequire(import.meta.url);

  test('fs-minipass', () =>
    simulate(async ({ dir }) => {
      const { ReadStream, WriteStream } = require('fs-minipass');
      const writer = new WriteStream(`${dir}/a`);
      writer.write('hel');
      await once(writer.end('lo'), 'close');
      expect(String(await new ReadStream(`${dir}/a`).concat())).toBe('hello');
    }));

  test('a copy of fs whose streams open their files themselves, as in graceful-fs', () =>
    simulate(async ({ dir }) => {
      const copy = Object.defineProperties({}, Object.getOwnPropertyDescriptors(fs)) as typeof fs;
      class Writer extends (copy.WriteStream as unknown as new (path: string) => fs.WriteStream) {
        open(): void {
          copy.open(this.path, 'w', (_error, fd) => Object.assign(this, { fd }).emit('open', fd));
        }
      }
      await finished(new Writer(`${dir}/a`).end('hello'));
      expect(copy.readFileSync(`${dir}/a`, 'utf8')).toBe('hello');
    }));
});
