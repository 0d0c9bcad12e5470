/** The fenced blocks of the manual, and a project in which to run them. */
import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inRoot, MAIN, scratchDir } from '../../cli/testing/powercut.js';

const PAGES = [
  'README.md',
  ...readdirSync(inRoot('docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

const PACKAGES = {
  '.bin/powercut': MAIN,
  ...installedIn('', ['.bin/vitest', 'vitest', 'lowdb', 'keyv-file', 'unstorage']),
  ...installedIn('scenarios/native/', ['better-sqlite3', 'classic-level']),
};

const BLOCKS = PAGES.flatMap((page) =>
  [...readFileSync(inRoot(page), 'utf8').matchAll(/^```\w*\n([^]*?)^```$/gm)].map(([, text]) => ({
    page,
    text,
  })),
);
const unused = new Set(BLOCKS);

/** The one block of a page that holds these words. */
export function block(page, words) {
  const found = BLOCKS.filter((one) => one.page === page && one.text.includes(words));
  if (found.length !== 1) throw new Error(`${found.length} blocks of ${page} hold "${words}".`);
  unused.delete(found[0]);
  return found[0].text;
}

export const unusedBlocks = () => [...unused];

export function project(files = {}) {
  const dir = scratchDir({ 'package.json': '{ "type": "module" }', ...files });
  for (const [name, target] of Object.entries(PACKAGES)) {
    const link = join(dir, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(target, link);
  }
  return dir;
}

export function shell(script, cwd, variables = {}) {
  const env = { PATH: process.env.PATH, HOME: process.env.HOME, ...variables };
  return new Promise((resolve) => {
    execFile('sh', ['-ec', script], { cwd, env }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? error?.signal ?? 0, output: stdout + stderr }),
    );
  });
}

function installedIn(folder, names) {
  return Object.fromEntries(names.map((name) => [name, inRoot(`${folder}node_modules/${name}`)]));
}
