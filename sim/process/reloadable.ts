/**
 * A module that can be evaluated again and again, with all that it imports, as a new process would
 * evaluate it. Node never forgets an ES module, so the graph is bundled once into one function.
 */
import { readFile } from 'node:fs/promises';
import { createRequire, isBuiltin, SourceMap, type SourceMapPayload } from 'node:module';
import { dirname, extname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { constants, Script } from 'node:vm';
import type { Loader, Plugin } from 'esbuild';
import { withoutWarnings } from '../../fs-fault/kernel/node-fs/real.js';
import { mapSources } from '../base/sites.js';
import { cleanSlate } from './clean-slate.js';
import { currentProcess } from './process.js';
import { type Change, sharedObjects, snapshot } from './shared-objects.js';

// To `import` a large CommonJS package takes several times as long.
const { build, transform }: typeof import('esbuild') = createRequire(import.meta.url)('esbuild');

const BUNDLE = '.powercut-bundle.js';
const SOURCE_MAP = /^\/\/# sourceMappingURL=\S+\s*$(?![^])/m;
const LOADERS: Record<string, Loader> = { '.ts': 'ts', '.mts': 'ts', '.cts': 'ts' };

/** Both methods give the module's exports. */
interface Reloadable {
  /** Loads the module for the processes that share it: from the bundle, or else with `loadOnce`. */
  first(loadOnce?: () => Promise<unknown>): Promise<unknown>;
  /** Evaluates it for the current process alone. What that does to shared objects ends with the process. */
  again(): Promise<unknown>;
}

/** The bundles that have been made, by file name, and where the lines of each came from. */
export const bundles = new Map<
  string,
  { readonly code: string; readonly sourceMap: object; readonly sources: readonly string[] }
>();

export async function reloadable(file: string): Promise<Reloadable> {
  const dir = dirname(file);
  const outfile = resolve(dir, BUNDLE);
  const shared = new Map<string, unknown>();
  const builtins = new Set<string>();
  const { outputFiles } = await build({
    stdin: {
      contents: `import * as exported from ${JSON.stringify(file)}; __powercut.exported = exported;`,
      resolveDir: dir,
    },
    outfile,
    write: false,
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: `node${process.versions.node}`,
    // These make it resolve and keep what Node would.
    mainFields: ['main'],
    conditions: [],
    ignoreAnnotations: true,
    treeShaking: false,
    keepNames: true,
    sourcemap: 'external',
    logLevel: 'silent',
    plugins: [shareOutsiders(shared, builtins), keepLocations],
  });
  const output = (suffix: string): string =>
    outputFiles.find(({ path }) => path.endsWith(suffix))!.text;

  const payload: SourceMapPayload = JSON.parse(output('.map'));
  const sourceMap = new SourceMap(payload);
  const filename = `${file}${BUNDLE}`;
  mapSources(filename, (line, column) => {
    const entry = sourceMap.findEntry(line - 1, column - 1);
    if (!('originalSource' in entry) || /^(shared:|<stdin>)/.test(entry.originalSource))
      return undefined;
    return { file: resolve(dir, decodeURI(entry.originalSource)), line: entry.originalLine + 1 };
  });
  const importModuleDynamically = constants.USE_MAIN_CONTEXT_DEFAULT_LOADER;
  const code = `(async (__powercut, require) => {\n${withKeptNamespaces(output('.js'))}\n})`;
  const sources = payload.sources.map((source) => resolve(dir, decodeURI(source)));
  // The wrapper takes the first line.
  bundles.set(filename, {
    code,
    sources,
    sourceMap: { ...payload, sources, mappings: `;${payload.mappings}` },
  });
  const run = new Script(code, {
    filename,
    lineOffset: -1,
    importModuleDynamically,
  }).runInThisContext();

  const require = createRequire(file);
  const namespaces = new Map<unknown, unknown[]>();
  const load = (name: string): unknown => {
    const module: unknown = shared.get(name) ?? require(name);
    if (!namespaces.has(module)) namespaces.set(module, []);
    return module;
  };
  const evaluate = async (): Promise<unknown> => {
    const link = { load, namespaces, exported: undefined };
    await run(link, require);
    return link.exported;
  };

  const objects = sharedObjects(
    [...builtins].flatMap((name) => withoutWarnings(() => [require(name)]) ?? []),
  );
  let inherited: Change[] = [];
  return {
    async first(loadOnce = evaluate) {
      const changes = snapshot(objects);
      const exported = await loadOnce();
      inherited = changes();
      return exported;
    },
    async again() {
      const process = currentProcess();
      if (process) await cleanSlate(process, objects, inherited);
      return evaluate();
    },
  };
}

/**
 * To `import` a module that is loaded only once, a bundle copies each of its exports. Node has one
 * namespace for such a module, so the copy is kept. No line of the bundle moves.
 */
function withKeptNamespaces(bundle: string): string {
  return bundle.replace(
    'var __toESM = ',
    'var __toESM = (mod, mode = 0) => ((__powercut.namespaces.get(mod) ?? [])[mode] ??= __copyToESM(mod, mode)), __copyToESM = ',
  );
}

/** Node's own modules, native addons, and powercut with its generator of inputs are loaded only once. */
function shareOutsiders(shared: Map<string, unknown>, builtins: Set<string>): Plugin {
  return {
    name: 'share-outsiders',
    setup(bundler) {
      bundler.onResolve(
        { filter: /^[^./]|\.node$/ },
        async ({ path, kind, resolveDir, pluginData }) => {
          if (isBuiltin(path)) {
            builtins.add(path);
            return { path, namespace: 'shared' };
          }
          if (pluginData || !/^(powercut|fast-check)(\/|$)|\.node$/.test(path)) return undefined;
          const found = await bundler.resolve(path, { kind, resolveDir, pluginData: true });
          if (found.errors.length > 0) return undefined;
          if (!path.endsWith('.node') && kind !== 'require-call')
            shared.set(found.path, await import(pathToFileURL(found.path).href));
          return { path: found.path, namespace: 'shared' };
        },
      );
      bundler.onLoad({ filter: /./, namespace: 'shared' }, ({ path }) => ({
        contents: `module.exports = __powercut.load(${JSON.stringify(path)});`,
      }));
    },
  };
}

/** A module that asks where it is must hear of its own file, and a story must name a file that exists. */
const keepLocations: Plugin = {
  name: 'keep-locations',
  setup(bundler) {
    bundler.onLoad({ filter: /\.[cm]?[jt]s$/, namespace: 'file' }, async ({ path }) => {
      const given = await readFile(path, 'utf8');
      const loader = LOADERS[extname(path)] ?? 'js';
      // A package's map mostly leads to sources that it does not ship.
      const source = /[\\/]node_modules[\\/]/.test(path) ? given.replace(SOURCE_MAP, '') : given;
      if (!/__dirname|__filename|import\.meta/.test(source)) {
        return source === given ? undefined : { contents: source, loader };
      }
      const [filename, directory, url] = [path, dirname(path), pathToFileURL(path).href].map(
        (text) => JSON.stringify(text),
      ) as [string, string, string];
      const { code } = await transform(source, {
        loader,
        sourcefile: path,
        sourcemap: 'inline',
        define: {
          __filename: filename,
          __dirname: directory,
          'import.meta.filename': filename,
          'import.meta.dirname': directory,
          'import.meta.url': url,
        },
      });
      return { contents: code, loader: 'js' };
    });
  },
};
