/** Real processes that are recorded: shell commands, and an adapter that asks for it. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { inRoot, MAIN, powercut, scratchDir } from './testing/powercut.js';

const EXAMPLE = readFileSync(inRoot('scenarios/example-store.js'), 'utf8');
const NATIVE = EXAMPLE.replace("name: 'example-store',", 'native: true,');

const VERIFY =
  'text=$(cat "$POWERCUT_DIR/f"); [ "$text" = new ] || { [ "$text" = old ] && [ -z "$POWERCUT_ACKED" ]; }';
const SAFE = 'echo new | cat > t; sync t; mv t f; sync .; echo saved';
const trace = (run, { verify = VERIFY, cwd = scratchDir(), env = {} } = {}) =>
  powercut(
    [
      'trace',
      '--setup',
      'echo old > "$POWERCUT_DIR/f"',
      '--run',
      `cd "$POWERCUT_DIR"; ${run}`,
      '--verify',
      verify,
      '--json',
    ],
    cwd,
    env,
  );

describe('trace', () => {
  test.each([
    ['echo new > f; sync f; echo saved', 'written in place'],
    ['echo new > t; mv t f; sync .; echo saved', 'no fsync before rename'],
    ['echo new > t; sync t; mv t f; echo saved', 'no directory fsync'],
  ])('finds the fault in `%s`', async (run, cause) => {
    const { code, json } = await trace(run);
    expect([code, json.violations[0].story.cause]).toEqual([1, expect.stringContaining(cause)]);
  });

  test.each([
    SAFE,
    'mkdir d; exec 4>> d/t; printf ne >&4; (echo w >&4); cp d/t u; ln u v; sync; mv v f; rm -r d; sync; echo saved',
    'printf newer | dd of=t oflag=dsync 2>&-; fallocate -l 9 t; truncate -s 3 t; sync -d t; mv t f; sync .; echo saved',
  ])('passes `%s`, and leaves no scratch directory', async (run) => {
    const TMPDIR = scratchDir();
    expect(await trace(run, { env: { TMPDIR } })).toMatchObject({
      code: 0,
      json: { verdict: 'held' },
    });
    expect(readdirSync(TMPDIR)).toEqual(['node_modules']);
  });

  test.each([
    ['tears a write of several pages', 'dd if=/dev/zero of=f bs=16384 count=1 conv=notrunc', 1],
    ['does not tear the punching of a hole', 'fallocate -p -l 16384 f', 0],
  ])('a kill %s', async (_, run, expected) => {
    const inDir = (command) => `cd "$POWERCUT_DIR"; ${command}`;
    const left = 'n=$(tr -d "\\0" < f | wc -c); [ $n = 20000 ] || [ $n = 3616 ]';
    const commands = [
      '--setup',
      inDir('yes | head -c 20000 > f'),
      '--run',
      inDir(run),
      '--verify',
      inDir(left),
    ];
    const { code, json } = await powercut(
      ['trace', '--faults', 'kill', ...commands, '--json'],
      scratchDir(),
    );
    expect(code).toBe(expected);
    expect(JSON.stringify(json).includes('KILLED 4,096 bytes into this write')).toBe(
      expected === 1,
    );
  });

  test('replays from the saved journal, and from a new one once the script is fixed', async () => {
    const cwd = scratchDir({ 'save.sh': 'echo new > f; echo saved' });
    const { file } = (await trace(`. ${cwd}/save.sh`, { cwd })).json.violations[0];
    expect(
      JSON.parse(readFileSync(join(cwd, file), 'utf8')).plan[1].transcript.entries,
    ).toContainEqual({ said: 'saved\n' });
    expect((await powercut(['replay', file], cwd)).code).toBe(1);
    writeFileSync(join(cwd, 'save.sh'), SAFE);
    expect((await powercut(['replay', file], cwd)).code).toBe(0);
  });

  test.each([
    ['a run that fails', 'exit 3', {}, /no fault injected[^]*exit code 3/],
    ['a verify that reads nothing', SAFE, { verify: 'true' }, /Nothing looks at/],
  ])('cannot judge %s', async (_, run, options, reason) => {
    expect(await trace(run, options)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(reason),
    });
  });

  test('names the optional package where it is missing', async () => {
    const hiding = `const Module = require('node:module');
const { _load } = Module;
Module._load = (name, ...rest) => _load(name === 'koffi' ? 'koffi-is-hidden' : name, ...rest);`;
    const cwd = scratchDir({ 'hide.cjs': hiding });
    const { code, json } = await trace(SAFE, { cwd, env: { NODE_OPTIONS: '-r ./hide.cjs' } });
    expect([code, json.problem.cure]).toEqual([2, expect.stringContaining('package koffi')]);
  });

  test('removes its scratch directories on Ctrl-C', async () => {
    const TMPDIR = scratchDir();
    const args = [
      'trace',
      '--run',
      'head -c 99999 /dev/urandom > "$POWERCUT_DIR/f"',
      '--verify',
      'ls "$POWERCUT_DIR"; sleep 0.1',
    ];
    const child = spawn(process.execPath, [MAIN, ...args], {
      cwd: scratchDir(),
      env: { ...process.env, TMPDIR },
      stdio: 'ignore',
    });
    while (readdirSync(TMPDIR).length === 1) await setTimeout(20);
    child.kill('SIGINT');
    expect([(await once(child, 'exit'))[0], readdirSync(TMPDIR)]).toEqual([2, ['node_modules']]);
  });
});

describe('a native adapter', () => {
  test('makes the same calls in a real process as on the node:fs front', async () => {
    // The built modules, since the real process needs them.
    const { subjectOfFile } = await import(inRoot('dist/properties/adapters/load-adapter.js'));
    const { simulate } = await import(inRoot('dist/sim/campaign/campaign.js'));
    const { follow } = await import(inRoot('dist/sim/record/simulation.js'));
    const cwd = scratchDir({ 'simulated.mjs': EXAMPLE, 'native.mjs': NATIVE });
    const journalOf = async (name) => {
      const subject = await subjectOfFile(join(cwd, name));
      const [workload] = fc.sample(subject.workloads[4], { seed: 1, numRuns: 1 });
      const plan = [{ stage: 'setup', stop: {} }, { stage: 'work' }];
      const lives = await simulate(subject, 'posix', (setting) =>
        follow({ ...setting, seed: 1, workload }, plan),
      );
      return lives
        .flatMap(({ journal }) => journal)
        .flatMap(({ event: { kind, call } }) => {
          if (!call) return [kind];
          return call.after === call.before
            ? []
            : [[call.name, call.path, call.to, call.offset, call.length].join(' ')];
        });
    };
    const simulated = await journalOf('simulated.mjs');
    expect(simulated).toContain('rename /data.tmp /data  ');
    expect(await journalOf('native.mjs')).toEqual(simulated);
  });

  test('that crashes on a state violates recovery, and the faults that cannot be injected are named', async () => {
    const dies =
      "if ((await readFile(join(dir, 'data.tmp'), 'utf8').catch(() => {})) === '') process.kill(process.pid, 'SIGKILL');";
    const source = NATIVE.replace('let contents;', `let contents; ${dies}`);
    const { code, json } = await powercut(
      'check a.mjs --faults kill,overlap --seed 5 --runs 1 --json',
      scratchDir({ 'a.mjs': source }),
    );
    expect([code, json.faultsNotApplicable]).toEqual([1, ['overlap']]);
    expect(json.violations.map(({ story }) => story.found)).toContain('it died of SIGKILL');
  });
});

test('a native model is judged by its own operations', async () => {
  const example = (name) => readFileSync(inRoot(`scenarios/models/${name}`), 'utf8');
  const unsynced = example('queue.js')
    .replace("name: 'queue',", 'native: true,')
    .replace(/(unlinkSync\(.*\n) +sync\(dir\);/, '$1');
  const files = { 'package.json': '{ "type": "module" }', 'files.js': example('files.js') };
  const cwd = scratchDir({ ...files, 'queue.js': unsynced });
  const { json } = await powercut(
    'check queue.js --faults power-loss --seed 0 --runs 1 --time 15s --json',
    cwd,
  );
  expect(json.violations).toMatchObject([
    {
      invariant: 'durability',
      story: { found: expect.stringMatching(/as if shift\(\).* had not happened/) },
    },
  ]);
});
