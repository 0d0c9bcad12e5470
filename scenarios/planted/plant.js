// Builds a copy of the engine with one bug in it. The engine's own source has no switches.
//
// A bug's `patches` are [file, old text, new text]. The old text must occur once, layout and
// comments aside. `caughtBy` names invariants, each with a scenario, whose failures are kept in
// `failures/`. The hunt in `mutants.js` never looks at it.
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { KNOWN_BUGS } from './known-bugs.js';
import { MORE_BUGS } from './more-bugs.js';

export const BUGS = { ...KNOWN_BUGS, ...MORE_BUGS };

const inRoot = (path) => new URL(`../../${path}`, import.meta.url);

export const failureFileOf = (name, invariant) =>
  fileURLToPath(new URL(`failures/${name}.${invariant}.json`, import.meta.url));

export async function plant(name) {
  const sources = new Map();
  for (const [file, old, replacement] of BUGS[name].patches) {
    const path = fileURLToPath(inRoot(file));
    const parts = (sources.get(path) ?? (await readFile(path, 'utf8'))).split(loosely(old));
    if (parts.length !== 2)
      throw new Error(`${name}: ${file} has "${old}" ${parts.length - 1} times.`);
    sources.set(path, parts.join(replacement));
  }
  const patched = {
    name: 'patched',
    setup: (bundler) =>
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) =>
        sources.has(path) ? { contents: sources.get(path), loader: 'ts' } : undefined,
      ),
  };
  const bundle = inRoot(`node_modules/.cache/powercut/planted/${name}.mjs`);
  await build({
    entryPoints: [fileURLToPath(inRoot('engine/index.ts'))],
    outfile: fileURLToPath(bundle),
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    plugins: [patched],
  });
  return import(bundle.href);
}

function loosely(text) {
  const tokens = text.match(/\w+|\S/g).map((token) => token.replace(/\W/, '\\$&'));
  return new RegExp(
    tokens
      .map((token, i) => (i > 0 && /[)\]}]/.test(token) ? `,?\\s*${token}` : token))
      .join('(?:\\s|//.*\\n)*'),
  );
}
