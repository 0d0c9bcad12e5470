// Runs the `main` of a script in this folder: node engine/testing/run.js <sigkill | race | recall | scale | fixtures>
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const [name, ...args] = process.argv.slice(2);
const source = new URL(`${name}.ts`, import.meta.url);
const bundle = new URL(`../../node_modules/.cache/powercut/${name}.mjs`, import.meta.url);
await build({
  entryPoints: [fileURLToPath(source)],
  outfile: fileURLToPath(bundle),
  bundle: true,
  format: 'esm',
  platform: 'node',
  packages: 'external',
  define: { 'import.meta.url': JSON.stringify(source.href) },
});
await (await import(bundle.href)).main(...args);
