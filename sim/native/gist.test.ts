import { expect, test } from 'vitest';
import { gistOf } from './gist.js';

test.each([
  [
    'file:///v.js:1\nthrow lost;\n^\n\nRangeError: no row\n    at file:///v.js:1:7\n    at run (node:x:1:1)\n\nNode.js v20.19.0\n',
    'RangeError: no row',
  ],
  [
    'Traceback (most recent call last):\n  File "v.py", line 1\n    load()\nsqlite3.DatabaseError: malformed\n',
    'sqlite3.DatabaseError: malformed',
  ],
  ['panic: bad page\n\ngoroutine 1 [running]:\nmain.main()\n\t/v.go:4\n', 'panic: bad page'],
  ['one\ntwo\n\n\u001b[31mthree\u001b[0m\nfour\n', 'two / three / four'],
  ['', ''],
])('the gist of %j is %j', (output, gist) => expect(gistOf(output)).toBe(gist));
