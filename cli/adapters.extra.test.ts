/** Adapter files of every kind, through the command line: the sound, the subtle and the broken. */
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { powercut, scratchDir } from './testing/powercut.js';

/** `read` and `write` keep a file for each key. Unless it is `safe`, a kill can empty one. */
const HELPERS = `
  const read = (dir, key) => fs.existsSync(dir + '/' + key) ? fs.readFileSync(dir + '/' + key, 'utf8') : null;
  function write(dir, key, value, safe = true) {
    fs.writeFileSync(dir + '/' + (safe ? '_' : key), value);
    if (safe) fs.renameSync(dir + '/_', dir + '/' + key);
  }
  const plain = (dir, safe) => ({ get: (key) => read(dir, key), put: (key, value) => write(dir, key, value, safe) });`;
const esm = (open, before = '') => `import fs from 'node:fs'; ${HELPERS} ${before}
  export default { async open({ dir }) { ${open} } };`;

async function check(source, name = 'a.mjs', more = {}) {
  const cwd = scratchDir({ [name]: source, ...more });
  const result = await powercut(`check ${name} --faults kill --seed 1 --runs 2 --json`, cwd);
  expect(readdirSync(cwd).toSorted()).toEqual(
    [name, ...Object.keys(more), 'node_modules', 'powercut-out'].toSorted(),
  );
  return result;
}

describe.concurrent('an adapter', () => {
  test.each([
    [
      'a.cjs',
      `const fs = require('fs'); ${HELPERS}\nmodule.exports = { open: ({ dir }) => plain(dir, false) };`,
    ],
    [
      'a.ts',
      `import * as fs from 'fs'; import { defineAdapter, type Adapter } from 'powercut'; ${HELPERS}
      const adapter: Adapter = defineAdapter({ open: ({ dir }) => plain(dir, false) }); export default adapter;`,
    ],
  ])('in %s is checked, with its own lines in the story', async (name, source) => {
    const { code, json } = await check(source, name);
    expect(code).toBe(1);
    expect(json.violations[0].story.timeline).toContainEqual(
      expect.objectContaining({ site: `${name}:4` }),
    );
  });

  const cached = (key, safe) =>
    esm(
      `return { get: (key) => cache.get(${key}) ?? read(dir, key), put(key, value) { cache.set(${key}, value); write(dir, key, value, ${safe}); } };`,
      'const cache = new Map();',
    );

  test.each(['dir + key', 'key'])(
    'with a module-level cache by %s hides no loss, and raises no alarm',
    async (key) => {
      expect((await check(cached(key, false))).json.violations[0].invariant).toBe('atomicity');
      expect((await check(cached(key, true))).code).toBe(0);
    },
  );

  test.each(
    Object.entries({
      'a module-level lock that it never gives up': esm(
        `if (isOpen) throw new Error('locked'); isOpen = true; return plain(dir);`,
        'let isOpen;',
      ),
      'its absolute path in a file': esm(
        `if (!read(dir, 'HOME')) write(dir, 'HOME', dir); return plain(read(dir, 'HOME'));`,
      ),
      'a check that its path has not changed': esm(
        `if (!read(dir, 'HOME')) write(dir, 'HOME', dir); if (read(dir, 'HOME') !== dir) throw new Error('moved'); return plain(dir);`,
      ),
      'a lock that goes by process id': esm(`const holder = read(dir, 'LOCK'); let lives = false;
      try { lives = holder && holder !== String(process.pid) && process.kill(Number(holder), 0); } catch {}
      if (lives) throw new Error('locked'); write(dir, 'LOCK', String(process.pid)); return plain(dir);`),
      'a lot to say, and an interval': esm(
        `console.log('hello'); setInterval(() => console.error('tick'), 1000); return plain(dir);`,
      ),
    }),
  )('with %s holds', async (_, source) => {
    expect(await check(source)).toMatchObject({ code: 0, stderr: '' });
  });

  test.each([
    ['spins', `if (read(dir, 'a') === '') for (;;);`, /spun for 5 seconds.*a.mjs:\d/],
    ['exits', `if (read(dir, 'a') === '') process.exit(0);`, /process.exit\(0\) at a.mjs:\d/],
  ])('that %s after a crash violates recovery', async (_, open, found) => {
    const { code, json } = await check(esm(`${open} return plain(dir, false);`));
    expect(code).toBe(1);
    expect(json.violations.find(({ invariant }) => invariant === 'recovery').story.found).toMatch(
      found,
    );
  });

  test.each([
    [
      'keeps all in memory',
      esm(
        'const map = new Map(); return { get: (k) => map.get(k), put: (k, v) => map.set(k, v) };',
      ),
      /never writes/,
    ],
    [
      'writes outside its directory',
      esm(`return plain('.');`),
      /outside the simulated directory.*a.mjs:4/,
    ],
    ['writes as it loads', esm('return plain(dir);', `fs.mkdirSync('data');`), /would change data/],
    [
      'starts a worker',
      esm(`new Worker('', { eval: true });`, `import { Worker } from 'worker_threads';`),
      /worker thread/,
    ],
    [
      'starts a child',
      esm(`execSync('true');`, `import { execSync } from 'child_process';`),
      /child process/,
    ],
    [
      'gives wrong answers with no fault',
      esm(`return { ...plain(dir), get: () => 'x' };`),
      /no fault injected/,
    ],
    [
      'spins with no fault',
      esm(`return { ...plain(dir), async put() { for (;;) await 0; } };`),
      /no fault injected[^]*spun/,
    ],
    ['lacks a method', esm('return { get() {} };'), /no `put` method/],
    ['has no open', 'export const name = 1;', /no `open` method/],
    [
      'mistypes a waiver',
      `export default { waive: ['durability/powerloss'], open() {} };`,
      /no waiver 'durability\/powerloss'/,
    ],
    ['mistypes a field', 'export default { waives: [], open() {} };', /no field `waives`/],
    [
      'has a generation that gives nothing',
      esm('return { ...plain(dir), generation() {} };'),
      /`generation` gives undefined/,
    ],
    [
      'has a snapshot with no get',
      esm('return { ...plain(dir), snapshot: () => ({}) };'),
      /no `get` method/,
    ],
    ['does not parse', 'export default {', /cannot be loaded: SyntaxError/],
    [
      'does not repeat',
      esm(
        `write(dir, 'NONCE', fs.readFileSync('/proc/sys/kernel/random/uuid')); return plain(dir);`,
      ),
      /does not repeat. The first difference is at step \d+.*write _/,
    ],
  ])('that %s cannot be judged', async (_, source, reason) => {
    const { code, json, stderr } = await check(source);
    expect([code, json.verdict, stderr]).toEqual([
      2,
      'inconclusive',
      expect.stringMatching(reason),
    ]);
  });
});
