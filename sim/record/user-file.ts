/** Loads a module that a user wrote, and says plainly why it cannot be loaded. */
import { statSync } from 'node:fs';
import { basename, extname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describeError } from '../base/describe.js';
import { InconclusiveError } from '../base/inconclusive.js';
import { reloadable } from '../process/reloadable.js';
import { inScratchProcess } from './scratch.js';

const EXTENSIONS = /^\.[cm]?[jt]s$/;
const IMPORT_WAIT_MS = 20_000;

interface UserFile {
  /** The absolute path. */
  readonly file: string;
  /** The name of the file, with no extension. */
  readonly name: string;
  readonly exported: unknown;
  /** Gives the exports anew. JavaScript that cannot be bundled lacks this, and is loaded only once. */
  readonly evaluate: (() => Promise<unknown>) | undefined;
}

/**
 * Loads the file and hands it to `use`. What either throws is reported as the file's fault.
 * `kind` has what such a file is called, and a sentence on what it should hold.
 */
export async function withUserFile<T>(
  path: string,
  kind: { readonly noun: string; readonly shape: string },
  use: (loaded: UserFile) => Promise<T>,
): Promise<T> {
  const { noun, shape } = kind;
  const file = resolve(path);
  const found = statSync(file, { throwIfNoEntry: false });
  if (found?.isDirectory()) {
    throw new InconclusiveError(`${path} is a directory.`, `Name the ${noun}. ${shape}`);
  }
  if (!found?.isFile()) {
    throw new InconclusiveError(`There is no ${noun} ${path}.`, `Check the path. ${shape}`);
  }
  if (!EXTENSIONS.test(extname(file))) {
    throw new InconclusiveError(`${path} is neither JavaScript nor TypeScript.`, shape);
  }
  try {
    return await use(await load(file));
  } catch (error) {
    if (error instanceof InconclusiveError) throw error;
    throw new InconclusiveError(
      `${path} cannot be loaded: ${describeError(error)}`,
      'Fix that, and install whatever it imports.',
    );
  }
}

async function load(file: string): Promise<UserFile> {
  const isTypeScript = file.endsWith('ts');
  const bundle = await reloadable(file).catch((error) =>
    isTypeScript ? Promise.reject(error) : undefined,
  );
  const importOnce = (): Promise<unknown> => import(pathToFileURL(file).href);
  const first = (): Promise<unknown> =>
    bundle?.first(isTypeScript ? undefined : importOnce) ?? importOnce();
  // Even loading is simulated, so that it leaves no real timer, listener or file behind.
  const exported = await inScratchProcess(first, IMPORT_WAIT_MS);
  const evaluate = bundle && (() => bundle.again());
  return { file, name: basename(file, extname(file)), exported, evaluate };
}
