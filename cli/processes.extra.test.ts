import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { inRoot, powercut, scratchDir } from './testing/powercut.js';

const FILE = `import fs from 'node:fs';
import { load, replace } from ${JSON.stringify(inRoot('scenarios/processes/json-file.js'))};`;

/** A JSON file in two processes. `around` is the source of a function that wraps each write. */
const storeWith = (around, fields = '') => `${FILE}
const around = ${around};
export default { processes: 2, ${fields} open: ({ dir }) => ({
  get: (key) => load(dir + '/db')[key],
  put: (key, value) => around(dir, () => replace(dir + '/db', { ...load(dir + '/db'), [key]: value })),
}) };`;

async function check(source, flags = '--faults overlap --runs 2') {
  const dir = scratchDir({ 'store.mjs': source });
  return { dir, ...(await powercut(`check store.mjs --seed 1 --json ${flags}`, dir)) };
}
const violated = ({ json }) =>
  json.invariants.filter(({ status }) => status === 'violated').map(({ id }) => id);

describe('an adapter in two processes', () => {
  test('loses a write with no lock, shows both on the page, and replays', async () => {
    const { dir, code, json } = await check(storeWith('(dir, write) => write()'));
    expect(code).toBe(1);
    expect(violated({ json })).toContain('durability');
    expect(json.subjects[0].processes.count).toBe(2);
    expect(readFileSync(`${dir}/powercut-out/index.html`, 'utf8')).toMatch(/<th[^>]*>Process 2/);
    const again = await powercut(['replay', json.violations[0].file, '--json'], dir);
    expect(again.json.violations[0].story.timeline).toEqual(json.violations[0].story.timeline);
  });

  test.each([
    [
      'a module',
      '(() => { let last = Promise.resolve(); return (_, write) => (last = last.then(write)); })()',
    ],
    [
      '`globalThis`',
      '(_, write) => (globalThis.last = Promise.resolve(globalThis.last).then(write))',
    ],
  ])('is not protected by a queue in %s', async (_, around) => {
    expect(violated(await check(storeWith(around)))).toContain('durability');
  });

  test('that promises less can waive it', async () => {
    const waive = "waive: ['durability', 'linearizability', 'settled-data'],";
    expect((await check(storeWith('(dir, write) => write()', waive))).code).toBe(0);
  });

  test('gives a stale read from its cache', async () => {
    const result = await check(`${FILE}
      export default { processes: 2, open({ dir }) {
        const cache = {};
        return {
          get: (key) => (cache[key] ??= load(dir + '/' + key).value ?? false) || undefined,
          put: (key, value) => (replace(dir + '/' + key, { value }), (cache[key] = value)),
        };
      } };`);
    expect(violated(result)).toEqual(['linearizability']);
  });

  test('must get on once the holder of its lock is dead', async () => {
    const store = storeWith(`(dir, write) => {
      fs.mkdirSync(dir + '/lock');
      try { write(); } finally { fs.rmdirSync(dir + '/lock'); }
    }`);
    expect((await check(store)).code).toBe(0);
    expect(violated(await check(store, '--faults kill --runs 1'))).toEqual(['recovery']);
  });

  test('whose reads write too has all the keys of an audit read by one process', async () => {
    const store = `import fs from 'node:fs';
      import claims from ${JSON.stringify(inRoot('scenarios/processes/claims.js'))};
      export default { ...claims, open({ dir }) {
        const { get, put } = claims.open({ dir });
        function note(key) {
          fs.appendFileSync(dir + '/calls', key ? process.pid + ' ' : 'put\\n');
          const readers = fs.readFileSync(dir + '/calls', 'utf8').split('\\n').at(-1).trim().split(' ');
          const turns = readers.filter((pid, n) => pid !== readers[n - 1]).length;
          return turns > 15 ? 'changed hands' : undefined;
        }
        return { get: (key) => note(key) ?? get(key), put: (key, value) => (note(), put(key, value)) };
      } };`;
    expect((await check(store, '--faults overlap --runs 1 --operations 40')).code).toBe(0);
  });

  test('holds under a sound lock, in a long workload with idle time too', async () => {
    const store = `import fs from 'node:fs';
      import claims from ${JSON.stringify(inRoot('scenarios/processes/claims.js'))};
      export default { ...claims, open({ dir }) {
        const { get, put } = claims.open({ dir });
        const count = () => (fs.appendFileSync(dir + '/count', 'x'), fs.statSync(dir + '/count').size);
        return { get, put: (key, value) => (count() === 20 && fs.mkdirSync(dir + '/more', { recursive: true }), put(key, value)) };
      } };`;
    const { code, json } = await check(store, '--faults overlap --runs 3 --operations 40');
    expect([code, json.subjects[0].processes.schedules > 20]).toEqual([0, true]);
  });
});

test('a model in two processes hands out one job twice', async () => {
  const result = await check(`${FILE}
    import { fc } from 'powercut';
    const change = (file, how) => { const { jobs = [] } = load(file); const result = how(jobs); replace(file, { jobs }); return result; };
    export default { processes: 2, initial: [], open: ({ dir }) => dir + '/jobs', read: (file) => load(file).jobs ?? [],
      operations: {
        push: { input: fc.nat(), run: (file, job) => change(file, (jobs) => void jobs.push(job)), apply: (jobs, job) => [...jobs, job] },
        shift: { run: (file) => change(file, (jobs) => jobs.shift()), apply: (jobs) => jobs.slice(1), returns: (jobs) => jobs[0] },
      } };`);
  expect(violated(result)).toContain('linearizability');
});

test('a check with no `processes` says that it tested one', async () => {
  const store = inRoot('scenarios/example-store.js');
  const { stdout } = await powercut(['check', store, '--faults', 'kill', '--runs', '1']);
  expect(stdout).toContain('One process was tested.');
});
