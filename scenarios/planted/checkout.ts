/** Paths in the checkout, the same whether a tool runs from its source or from build/. */
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const ROOT = dirname(createRequire(import.meta.url).resolve('powercut/package.json'));

export function inRoot(path: string): string {
  return join(ROOT, path);
}
