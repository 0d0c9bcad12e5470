/** `init`. */
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { shellWord } from '../reports/words.js';
import { describeError, printable } from '../sim/base/describe.js';

export type Starter = 'adapter' | 'model' | 'test';

const PACKAGE = dirname(createRequire(import.meta.url).resolve('powercut/package.json'));

export function init(kind: Starter, file = `powercut.${kind}.mjs`): void {
  const text = readFileSync(join(PACKAGE, 'scenarios/starters', `${kind}.js`));
  try {
    writeFileSync(file, text, { flag: 'wx' });
  } catch (error) {
    const isThere = Object(error).code === 'EEXIST';
    const reason = isThere
      ? 'It exists, and is left as it is. Name another file.'
      : describeError(error);
    return console.error(printable(`Could not write ${file}. ${reason}`));
  }
  const command = kind === 'test' ? 'node --test' : 'npx powercut check';
  console.log(printable(`Wrote ${file}. Run it with: ${command} ${shellWord(file)}`));
  process.exitCode = 0;
}
