// Builds dist/: the compiled sources, and in dist/cjs/ what `require` and its types lead to.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, posix } from 'node:path';
import { transformSync } from 'esbuild';

const require = createRequire(import.meta.url);

function write(file, text) {
  fs.mkdirSync(dirname(file), { recursive: true });
  fs.writeFileSync(file, text);
}

fs.rmSync('dist', { recursive: true, force: true });
const tsc = join(dirname(require.resolve('typescript/package.json')), 'bin/tsc');
if (spawnSync(process.execPath, [tsc], { stdio: 'inherit' }).status !== 0) process.exit(1);
fs.chmodSync('dist/cli/main.js', 0o755);

// TypeScript takes a declaration for CommonJS only if its folder says so, so each is there twice.
for (const file of fs.readdirSync('dist', { recursive: true })) {
  if (file.endsWith('.d.ts')) write(join('dist/cjs', file), fs.readFileSync(join('dist', file)));
}
write('dist/cjs/package.json', '{ "type": "commonjs" }\n');

// The code is there once. Each entry point for `require` loads the ES module.
const outside = fs.readFileSync('dist/sim/outside.js', 'utf8');
write('dist/cjs/sim/outside.js', transformSync(outside, { format: 'cjs' }).code);
for (const target of Object.values(require('../package.json').exports)) {
  if (!target.require) continue;
  const entry = posix.relative('dist', target.default);
  const up = './' + '../'.repeat(entry.split('/').length - 1);
  write(
    target.require,
    `const { requireOutside } = require('${up}sim/outside.js');\n` +
      `module.exports = requireOutside(require('node:path').join(__dirname, '${up}../index.js'), './${entry}');\n`,
  );
}
