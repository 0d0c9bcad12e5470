// node fixed-program.js <checkout> <program> <bytes>: one exhaustive crashTest, by the powercut of that checkout.
import assert from 'node:assert';
import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import type { CrashTestOptions } from '../sim/campaign/crash-test.js';

const [checkout, name = '', size] = process.argv.slice(2);
/** Each further sector in a record doubles the states. */
const RECORD_BYTES = Number(size);
const RECORDS = Array.from({ length: 40 }, (_, n) => `${n} `.padEnd(RECORD_BYTES, String(n % 10)));

function sync(path: string): void {
  const fd = fs.openSync(path, 'r');
  fs.fsyncSync(fd);
  fs.closeSync(fd);
}

const read = (path: string): string => (fs.existsSync(path) ? fs.readFileSync(path, 'utf8') : '');

function readAt(path: string, position: number, length: number): string {
  const [fd, bytes] = [fs.openSync(path, 'r'), Buffer.alloc(length)];
  const count = fs.readSync(fd, bytes, 0, length, position);
  fs.closeSync(fd);
  return bytes.toString('utf8', 0, count);
}

const pageOf = (record: number): number => 4096 * (1 + (record % 2));

const PROGRAMS: Record<string, CrashTestOptions> = {
  replace: {
    run({ dir, ack }) {
      for (const record of RECORDS) {
        fs.writeFileSync(`${dir}/draft`, record);
        sync(`${dir}/draft`);
        fs.renameSync(`${dir}/draft`, `${dir}/data`);
        sync(dir);
        ack('saved');
      }
    },
    verify: ({ dir, acked }) => RECORDS.indexOf(read(`${dir}/data`)) >= acked.length - 1,
  },
  append: {
    setup: ({ dir }) => fs.writeFileSync(`${dir}/log`, ''),
    run({ dir, ack }) {
      for (const record of RECORDS) {
        fs.appendFileSync(`${dir}/log`, record);
        sync(`${dir}/log`);
        ack('saved');
      }
    },
    verify: ({ dir, acked }) =>
      read(`${dir}/log`).startsWith(RECORDS.slice(0, acked.length).join('')),
  },
  // Each record goes to the page that is not in use, and then the first byte says which record counts.
  pages: {
    setup: ({ dir }) => fs.writeFileSync(`${dir}/db`, '\0'.padEnd(pageOf(0)) + RECORDS[0]),
    run({ dir, ack }) {
      const fd = fs.openSync(`${dir}/db`, 'r+');
      for (let n = 1; n < RECORDS.length; n++) {
        fs.writeSync(fd, RECORDS[n]!, pageOf(n));
        fs.fsyncSync(fd);
        fs.writeSync(fd, String.fromCharCode(n), 0);
        fs.fsyncSync(fd);
        ack('saved');
      }
    },
    verify({ dir, acked }) {
      const n = readAt(`${dir}/db`, 0, 1).charCodeAt(0);
      return n >= acked.length && readAt(`${dir}/db`, pageOf(n), RECORD_BYTES) === RECORDS[n];
    },
  },
};

const { crashTest } = await import(pathToFileURL(`${checkout}/dist/index.js`).href);
const result = await crashTest({
  ...PROGRAMS[name],
  faults: ['kill', 'power-loss'],
  maxStates: 400_000,
});
assert(result.exhaustive, 'The program has few enough states to try them all.');
console.log(JSON.stringify({ ...result, coveredStates: result.coveredStates }));
