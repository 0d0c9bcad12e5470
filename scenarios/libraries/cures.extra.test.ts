// A copy of each library is patched just as its story says, and checked again. With all the
// cures that the results list, it is checked on another workload too.
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import '../../sim/register.js';
import { subjectOfFile } from '../../properties/adapters/load-adapter.js';
import { runCampaign } from '../../sim/campaign/campaign.js';
import { inRoot } from '../planted/checkout.js';

// Inside the checkout, a copy still finds the packages that it depends on.
mkdirSync(inRoot('node_modules/.cache'), { recursive: true });
const scratch = mkdtempSync(inRoot('node_modules/.cache/cures-'));
afterAll(() => rmSync(scratch, { recursive: true }));

const FS = "process.getBuiltinModule('node:fs')";
const syncOf = (path) =>
  `{ const fd = ${FS}.openSync(${path}, 'r'); ${FS}.fsyncSync(fd); ${FS}.closeSync(fd) }`;
const argumentsIn = (line) => /\(([^()]*,.*)\)/.exec(line)[1].split(',');

/** What each kind of change makes of the line that it names. */
const PATCHES = {
  'sync-file': (line) => `${line}; ${syncOf(argumentsIn(line)[0])}`,
  'sync-directory': (line) =>
    `${line}; ${syncOf(`process.getBuiltinModule('node:path').dirname(${argumentsIn(line)[1]})`)}`,
  'finish-write': (line) => {
    const [fd, data] = /\)\((\w+), (String\(\w+\))/.exec(line).slice(1);
    return `for (let at = 0, all = Buffer.from(${data}); at < all.length; ) at += ${FS}.writeSync(${fd}, all, at, all.length - at, at)`;
  },
  'pass-error': (line) =>
    line.replace(
      '() => false',
      "(error) => { if (error.code !== 'ENOENT') throw error; return false }",
    ),
};

function patchedCopy(name, packages, changes) {
  const dir = mkdtempSync(join(scratch, name));
  for (const one of packages)
    cpSync(inRoot(`node_modules/${one}`), join(dir, 'node_modules', one), { recursive: true });
  cpSync(inRoot(`scenarios/libraries/${name}.js`), join(dir, 'adapter.mjs'));
  for (const { kind, site } of changes) {
    const [, path, number] = /(node_modules\/.*):(\d+)$/.exec(site);
    const lines = readFileSync(join(dir, path), 'utf8').split('\n');
    writeFileSync(
      join(dir, path),
      lines.with(number - 1, PATCHES[kind](lines[number - 1])).join('\n'),
    );
  }
  return join(dir, 'adapter.mjs');
}

const put = (key, bytes) => ({ op: 'put', key, bytes });
const FIRST = { setup: [put('a', 8)], work: [put('b', 8)], resume: [] };
const OTHER = { setup: [put('a', 40)], work: [put('c', 700), put('a', 8)], resume: [put('c', 8)] };

async function check(file, fault, workload) {
  const subject = { ...(await subjectOfFile(file)), workloads: [fc.constant(workload)] };
  return runCampaign(subject, { seed: 1, disk: 'posix', faults: [fault], runs: 1 });
}

test.each([
  ['lowdb', 'power-loss', ['recovery', 'durability'], ['lowdb', 'steno']],
  ['write-file-atomic', 'power-loss', ['durability'], ['write-file-atomic']],
  ['write-file-atomic', 'disk-full', ['atomicity'], ['write-file-atomic']],
  ['nedb', 'power-loss', ['durability'], ['@seald-io/nedb']],
  ['nedb', 'io-error', ['settled-data'], ['@seald-io/nedb']],
])('the cure of %s under %s makes %s hold', async (name, fault, invariants, packages) => {
  const expectToHold = async (some, changes, workload) => {
    const { tally } = await check(patchedCopy(name, packages, changes), fault, workload);
    for (const invariant of some) {
      const { mattered, violations } = tally.cell(invariant, [fault]);
      expect([invariant, mattered > 0, violations]).toEqual([invariant, true, 0]);
    }
  };
  const found = await check(inRoot(`scenarios/libraries/${name}.js`), fault, FIRST);
  for (const invariant of invariants) {
    const { cure } = found.failures.find(({ story }) => story.invariant === invariant).story;
    expect(cure.outcome).toBe('holds');
    await expectToHold([invariant], cure.changes, FIRST);
  }
  await expectToHold(invariants, found.cure.changes, OTHER);
});
