import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { checkAdapter, fc } from '../../../index.js';
import { replace, stopOnError, sync } from '../../../scenarios/models/files.js';

const textOf = (path) => (fs.existsSync(path) ? fs.readFileSync(path, 'utf8') : undefined);

/** A list in one file. `save` is how it gets there, and `rest` overrides parts of the model. */
function list({ save = replace, add = {}, operations, ...rest } = {}) {
  return {
    initial: [],
    open({ dir }) {
      sync(dir);
      const store = { dir, items: JSON.parse(textOf(`${dir}/list`) || '[]') };
      store.save = stopOnError()(() => save(dir, 'list', JSON.stringify(store.items)));
      return store;
    },
    read: (store) => store.items,
    operations: {
      add: {
        input: fc.nat(999),
        run: (store, item) => (store.items.push(item), store.save()),
        apply: (items, item) => [...items, item],
        ...add,
      },
      ...operations,
    },
    ...rest,
  };
}

function noDirectorySync(dir, name, text) {
  fs.writeFileSync(`${dir}/temporary`, text, { flush: true });
  sync(`${dir}/temporary`);
  fs.renameSync(`${dir}/temporary`, `${dir}/${name}`);
}

const outcome = (model, faults, more) =>
  checkAdapter(model, { faults, runs: 1, ...more }).catch((error) => error);
const broken = async (...args) =>
  (await outcome(...args)).violations.map(({ invariant }) => invariant).toSorted();

describe('each invariant fails on a wrong store', () => {
  test('durability, with the lost operation named and its input shrunk', async () => {
    const { violations } = await outcome(list({ save: noDirectorySync }), ['power-loss']);
    expect(violations).toMatchObject([
      {
        invariant: 'durability',
        story: { expected: 'read to give [ 0 ]', found: '[], as if add(0) had not happened' },
      },
    ]);
  });

  test('settled-data', async () => {
    const save = (dir, name, text) => fs.writeFileSync(`${dir}/${name}`, text);
    expect(await broken(list({ save }), ['kill'], { seed: 1 })).toEqual([
      'durability',
      'settled-data',
    ]);
  });

  test("atomicity, and the model's own", async () => {
    const run = (store, item) =>
      [item, item].forEach((one) => (store.items.push(one), store.save()));
    const add = { run, apply: (items, item) => [...items, item, item] };
    const invariants = { 'comes in pairs': (items) => items.length % 2 === 0 };
    expect(await broken(list({ add, invariants }), ['kill'])).toEqual([
      'atomicity',
      'comes in pairs',
    ]);
  });

  test('recovery, where a leftover file blocks the next write', async () => {
    const save = (dir, name, text) => {
      fs.closeSync(fs.openSync(`${dir}/temporary`, 'wx'));
      replace(dir, name, text);
    };
    expect(await broken(list({ save }), ['kill'])).toEqual(['recovery']);
  });

  test('corruption-detection', async () => {
    expect(await broken(list(), ['corruption'])).toEqual(['corruption-detection']);
  });

  test('linearizability, by an answer alone', async () => {
    async function run(store, item) {
      const position = store.items.length;
      await fs.promises.access(store.dir);
      store.items.push(item);
      store.save();
      return position;
    }
    const model = list({ add: { run, returns: (items) => items.length } });
    expect(await broken(model, ['overlap'])).toEqual(['linearizability']);
    expect(await broken(list({ add: { run } }), ['overlap'])).toEqual([]);
  });
});

describe('an operation that is not durable', () => {
  const add = { durable: false, run: (store, item) => store.items.push(item) };
  const flush = { run: (store) => store.save() };
  const faults = ['kill', 'power-loss'];

  test('may be lost until a flush or a close', async () => {
    expect(await broken(list({ add, operations: { flush } }), faults)).toEqual([]);
    expect(await broken(list({ add, close: flush.run }), faults)).toEqual([]);
  });

  test('may not be lost after one', async () => {
    const save = noDirectorySync;
    expect(await broken(list({ save, add, operations: { flush } }), faults)).toEqual([
      'durability',
    ]);
    expect(await broken(list({ save, add, close: flush.run }), faults)).toEqual(['durability']);
  });

  test('is not made durable by a read', async () => {
    const size = { run: (store) => store.items.length, returns: (items) => items.length };
    expect(await broken(list({ add, operations: { flush, size } }), faults)).toEqual([]);
  });
});

test('a waiver of durability covers the loss of operations', async () => {
  const model = list({ save: noDirectorySync, waive: ['durability/power-loss'] });
  const { invariants } = await outcome(model, ['power-loss'], { seed: 3 });
  expect(invariants.find(({ id }) => id === 'durability').status).toBe('waived');
});

test('`when` holds whenever an operation is made, under overlap and after a crash', async () => {
  function run(store) {
    if (store.items.length === 0) throw new Error('empty');
    const last = store.items.pop();
    store.save();
    return last;
  }
  const pop = {
    when: (items) => items.length > 0,
    run,
    apply: (items) => items.slice(0, -1),
    returns: (items) => items.at(-1),
  };
  expect(await broken(list({ operations: { pop } }), ['kill', 'overlap'], { runs: 2 })).toEqual([]);
});

test.each([
  [
    { add: { apply: (items) => [...items, 'other'] } },
    /fails with no fault[^]*add\(0\)[^]*'other'/,
  ],
  [{ add: { returns: () => 7 } }, /fails with no fault[^]*add\(0\) to give 7/],
  [{ initial: [1] }, /fails with no fault/],
  [
    { add: { apply: (items, item) => (items.push(item), items) } },
    /`apply` of add changes its argument/,
  ],
  [{ add: { returns: (items) => items.push(1) } }, /`returns` of add changes its argument/],
  [{ add: { apply() {} } }, /gives undefined/],
  [{ add: { apply: async (items) => items } }, /gives a promise/],
  [{ add: { apply: (items) => items.nothing() } }, /`apply` of add throws TypeError/],
  [{ add: { apply: (items) => items } }, /ever changes its state/],
  [{ add: { when: () => false } }, /ever changes its state/],
  [
    { add: { input: fc.record({ call: fc.constant(Math.abs) }) } },
    /input of add cannot be saved.*a function at .call/,
  ],
  [{ add: { input: 5 } }, /`operations.add.input` cannot be 5/],
  [{ add: { aply() {} } }, /'aply'/],
  [{ read: () => new URL('file:///') }, /`read` gives cannot be saved.*instance of URL/],
  [{ read: undefined }, /`read` cannot be undefined/],
  [{ invariant: {} }, /Call it `invariants`/],
  [{ invariants: { durability: () => true } }, /cannot be called 'durability'/],
  [{ invariants: { forgetful() {} } }, /forgetful does not hold.*gives undefined/],
  [{ invariants: { short: (items) => items.length < 1 } }, /fails with no fault[^]*short holds/],
  [{ invariants: { slow: async () => true } }, /slow gives a promise/],
  [{ waive: ['gc-safety'] }, /no waiver 'gc-safety'/],
])('a wrong model cannot be judged: %#', async (parts, reason) => {
  expect(await outcome(list(parts), ['kill'])).toMatchObject({
    name: 'InconclusiveError',
    message: expect.stringMatching(reason),
  });
});
