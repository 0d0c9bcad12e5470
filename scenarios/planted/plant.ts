/** Builds a copy of the engine with one bug in it. The engine's own source has no switches. */
import { readFile } from 'node:fs/promises';
import { pathToFileURL } from 'node:url';
import { build, type Plugin } from 'esbuild';
import type { Engine } from '../../properties/engine/engine.js';
import type { Bug, Bugs } from './bug.js';
import { inRoot } from './checkout.js';
import { KNOWN_BUGS } from './known-bugs.js';
import { MORE_BUGS } from './more-bugs.js';

export const BUGS: Bugs = { ...KNOWN_BUGS, ...MORE_BUGS };

export function bugNamed(name: string): Bug {
  const bug = Object.hasOwn(BUGS, name) && BUGS[name];
  if (!bug) throw new Error(`There is no planted bug ${name}.`);
  return bug;
}

export function failureFileOf(name: string, invariant: string): string {
  return inRoot(`scenarios/planted/failures/${name}.${invariant}.json`);
}

export async function plant(name: string): Promise<Engine> {
  const sources = new Map<string, string>();
  for (const [file, old, replacement] of bugNamed(name).patches) {
    const path = inRoot(file);
    const parts = (sources.get(path) ?? (await readFile(path, 'utf8'))).split(loosely(old));
    if (parts.length !== 2)
      throw new Error(`${name}: ${file} has "${old}" ${parts.length - 1} times.`);
    sources.set(path, parts.join(replacement));
  }
  const patched: Plugin = {
    name: 'patched',
    setup: (bundler) =>
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) =>
        sources.has(path) ? { contents: sources.get(path), loader: 'ts' } : undefined,
      ),
  };
  const bundle = inRoot(`node_modules/.cache/powercut/planted/${name}.mjs`);
  await build({
    entryPoints: [inRoot('engine/index.ts')],
    outfile: bundle,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    plugins: [patched],
  });
  return import(pathToFileURL(bundle).href);
}

/** Matches the same tokens, whatever layout, line comments and trailing commas lie between them. */
function loosely(text: string): RegExp {
  const tokens = (text.match(/\w+|\S/g) ?? []).map((token) => token.replace(/\W/, '\\$&'));
  return new RegExp(
    tokens
      .map((token, i) => (i > 0 && /[)\]}]/.test(token) ? `,?\\s*${token}` : token))
      .join('(?:\\s|//.*\\n)*'),
  );
}
