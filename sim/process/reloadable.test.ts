/** Each evaluation of a module finds the shared objects as a new process would. */
import fs from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { scratchDir } from '../../cli/testing/powercut.js';
import { checkAdapter } from '../../properties/adapters/check-adapter.js';
import { inScratchProcess } from '../record/scratch.js';
import { reloadable } from './reloadable.js';

/** Wraps functions as it loads and as it works, and tells how many layers it finds. */
const PATCHER = `
  import fs from 'node:fs';
  import { EventEmitter } from 'node:events';
  function wrap(owner, name) {
    const inner = owner[name];
    owner[name] = Object.assign(function (...args) { return inner.apply(this, args); }, { layers: (inner.layers ?? 0) + 1 });
    return owner[name].layers;
  }
  globalThis.patcherLoads = (globalThis.patcherLoads ?? 0) + 1;
  const atLoad = [wrap(fs, 'lchownSync'), wrap(fs.promises, 'lchown'), wrap(EventEmitter.prototype, 'getMaxListeners')];
  process.stdout.on('patcher', () => {});
  export const work = () =>
    [...atLoad, wrap(process, 'reallyExit'), globalThis.patcherLoads, process.stdout.listenerCount('patcher')];`;

test('what a module patches ends with its process, also while simulations overlap', async () => {
  const module = await reloadable(`${scratchDir({ 'patcher.mjs': PATCHER })}/patcher.mjs`);
  await inScratchProcess(() => module.first(), 1000);
  onTestFinished(() => Reflect.deleteProperty(globalThis, 'patcherLoads'));
  const firstWrapper = fs.lchownSync;

  const life = () =>
    inScratchProcess(async ({ dir }) => {
      const { work } = await module.again();
      await fs.promises.stat(dir);
      return work();
    }, 1000);
  const found = [await life(), ...(await Promise.all([life(), life(), life()]))];
  expect(found).toEqual(Array(4).fill([1, 1, 1, 1, 1, 1]));
  // The processes that share the first load still need what that load did.
  expect(fs.lchownSync).toBe(firstWrapper);
  expect(process.stdout.listenerCount('patcher')).toBe(1);
});

test('an adapter file whose writes go through a loop begun at import is judged by reloading', async () => {
  const cwd = scratchDir({
    'looped.mjs': `import fs from 'node:fs';
      const jobs = [];
      let wake;
      (async () => { for (;;) { await new Promise((resolve) => (wake = resolve)); for (const job of jobs.splice(0)) job(); } })();
      const inLoop = (action) => new Promise((done) => wake(jobs.push(() => { try { action(); } catch {} done(); })));
      export default { async open({ dir }) {
        await inLoop(() => fs.readdirSync(dir));
        return {
          get: (key) => (fs.existsSync(dir + '/' + key) ? fs.readFileSync(dir + '/' + key, 'utf8') : null),
          put: (key, value) => inLoop(() => fs.writeFileSync(dir + '/' + key, value)),
        };
      } };`,
  });
  await expect(
    checkAdapter(`${cwd}/looped.mjs`, { faults: ['kill'], runs: 1 }),
  ).rejects.toMatchObject({
    name: 'ViolationError',
  });
});
