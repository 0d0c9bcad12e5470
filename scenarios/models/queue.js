// A queue that keeps each item in a numbered file, and its model. It holds under every fault.
import { readdirSync, readFileSync, unlinkSync } from 'node:fs';
import { defineModel, fc } from 'powercut';
import { checksum, replace, stopOnError, sync } from './files.js';

export function openQueue(dir) {
  // A process that was killed may have left a change of name that nobody synced.
  sync(dir);
  const write = stopOnError();
  const numbers = () =>
    readdirSync(dir)
      .map(Number)
      .filter(Number.isInteger)
      .sort((a, b) => a - b);

  function itemAt(number) {
    const [sum, item] = JSON.parse(readFileSync(`${dir}/${number}`, 'utf8'));
    if (sum !== checksum(`${number} ${item}`)) throw new Error(`Item ${number} is damaged.`);
    return item;
  }

  return {
    list: () => numbers().map(itemAt),
    push: write((item) => {
      const number = (numbers().at(-1) ?? 0) + 1;
      replace(dir, number, JSON.stringify([checksum(`${number} ${item}`), item]));
    }),
    shift: write(() => {
      const [first] = numbers();
      if (first === undefined) return undefined;
      const item = itemAt(first);
      unlinkSync(`${dir}/${first}`);
      sync(dir);
      return item;
    }),
  };
}

export default defineModel({
  name: 'queue',
  initial: [],
  open: ({ dir }) => openQueue(dir),
  read: (queue) => queue.list(),
  operations: {
    push: {
      input: fc.string(),
      run: (queue, item) => queue.push(item),
      apply: (items, item) => [...items, item],
    },
    shift: {
      run: (queue) => queue.shift(),
      apply: (items) => items.slice(1),
      returns: (items) => items[0],
    },
  },
});
