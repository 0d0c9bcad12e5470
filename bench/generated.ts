// For the parts of the docs that a script writes.
import { readFileSync, writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { inRoot } from '../scenarios/planted/checkout.js';

export const table = (head: readonly string[], rows: readonly (readonly string[])[]): string =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

/** Replaces what lies between the marks `<!-- generated -->`, or another `mark`, and `<!-- end -->` in a page. */
export async function rewriteGenerated(
  page: string,
  text: string,
  mark = 'generated',
): Promise<void> {
  const filepath = inRoot(page);
  const rewritten = readFileSync(filepath, 'utf8').replace(
    new RegExp(`(?<=<!-- ${mark} -->)[^]*?(?=<!-- end -->)`),
    () => `\n\n${text}\n\n`,
  );
  writeFileSync(
    filepath,
    await format(rewritten, { ...(await resolveConfig(filepath)), filepath }),
  );
}
