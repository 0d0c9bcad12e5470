// node fixed-program.js <checkout> <program>: one exhaustive crashTest, by the powercut of that checkout.
import assert from 'node:assert';
import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import type { CrashTestOptions } from '../sim/campaign/crash-test.js';

const RECORDS = Array.from({ length: 40 }, (_, n) => `${n} `.padEnd(2000, String(n % 10)));

function sync(path: string): void {
  const fd = fs.openSync(path, 'r');
  fs.fsyncSync(fd);
  fs.closeSync(fd);
}

const read = (path: string): string => (fs.existsSync(path) ? fs.readFileSync(path, 'utf8') : '');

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
};

const [checkout, name = ''] = process.argv.slice(2);
const { crashTest } = await import(pathToFileURL(`${checkout}/dist/index.js`).href);
const result = await crashTest({ ...PROGRAMS[name], faults: ['kill', 'power-loss'] });
assert(result.exhaustive, 'The program has few enough states to try them all.');
console.log(JSON.stringify({ ...result, coveredStates: result.coveredStates }));
