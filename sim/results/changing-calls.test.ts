import { expect, test } from 'vitest';
import { changingCalls } from './changing-calls.js';

test('finds the calls that change files, and the calls that lead to those', () => {
  const lines = [
    'const save = (text) => [text].forEach((one) => fs.writeFileSync(path, one)); // found',
    'class Store { flush() { return this.file.sync(); } // found',
    '  set() { this.flush(); } // found',
    '  get() { this.map.set(1, fs.readFileSync(path)); buffer.write("fs.rm()"); } }',
    'if (isFull) save(); // found',
    'store.get();',
  ];
  const found = changingCalls(lines.join('\n')).map(({ line }) => lines[line - 1]);
  expect(found).toEqual(lines.filter((line) => line.endsWith('found')));
});
