// For the parts of the docs that a script writes.
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';

export const inRoot = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

export const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

export async function rewriteGenerated(page, text) {
  const filepath = inRoot(page);
  const rewritten = readFileSync(filepath, 'utf8').replace(
    /(?<=<!-- generated -->)[^]*(?=<!-- end -->)/,
    () => `\n\n${text}\n\n`,
  );
  writeFileSync(
    filepath,
    await format(rewritten, { ...(await resolveConfig(filepath)), filepath }),
  );
}
