/** Builds a copy of the engine with one bug in it. The engine's own source has no switches. */
import { readFile } from 'node:fs/promises';
import { pathToFileURL } from 'node:url';
import { build, type Plugin } from 'esbuild';
import type { Engine } from '../../properties/engine/engine.js';
import type { Bug, Bugs } from './bug.js';
import { inRoot } from './checkout.js';
import { KNOWN_BUGS } from './known-bugs.js';
import { MORE_BUGS } from './more-bugs.js';
import { OWN_BUGS } from './own-bugs.js';

export const BUGS: Bugs = { ...KNOWN_BUGS, ...MORE_BUGS, ...OWN_BUGS };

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
  const bundle = inRoot(`node_modules/.cache/powercut/planted/${name}.mjs`);
  await bundleEngine(sources, bundle);
  return import(pathToFileURL(bundle).href);
}

/** Writes the engine as one module, with these texts in place of the files at their paths. */
export async function bundleEngine(
  sources: ReadonlyMap<string, string>,
  outfile: string,
): Promise<void> {
  const patched: Plugin = {
    name: 'patched',
    setup: (bundler) =>
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) =>
        sources.has(path) ? { contents: sources.get(path), loader: 'ts' } : undefined,
      ),
  };
  await build({
    entryPoints: [inRoot('engine/index.ts')],
    outfile,
    logLevel: 'silent',
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    plugins: [patched],
  });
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
