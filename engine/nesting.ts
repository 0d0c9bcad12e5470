/** A snapshot or another store may be put inside a store's directory, under most names. */
import { basename, dirname, join } from 'node:path';
import { isClaim } from '../fs-fault/storage/claims.js';
import { ignore } from '../fs-fault/storage/error-codes.js';
import { InvalidInputError } from './errors.js';
import type { Directory } from './format/directory.js';
import { MANIFEST_FILE } from './protocols/manifest.js';
import { protocolOf } from './protocols/open-directory.js';
import { WAL_FILE } from './protocols/wal.js';

/** Refuses a new store or snapshot where it would take a name that the store around it may need. */
export async function assertNameFree({ fs, path }: Directory): Promise<void> {
  // Some filesystems ignore case.
  const name = basename(path).toLowerCase();
  const patterns = [WAL_FILE, MANIFEST_FILE, /^%tmp$|\+(manifest|segment)(-\d+)*$/];
  if (!protocolOf([name]) && !isClaim(name) && !patterns.some((own) => own.test(name))) return;
  if (await fs.stat(path)) return;
  const siblings = (await fs.list(dirname(path)).catch(ignore('ENOENT'))) ?? [];
  for (const root of siblings.filter((sibling) => protocolOf([sibling]))) {
    if ((await fs.stat(join(dirname(path), root)))?.kind !== 'file') continue;
    throw new InvalidInputError(
      `Cannot make ${path}: the store in ${dirname(path)} needs that name`,
    );
  }
}
