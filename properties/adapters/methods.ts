/** The methods that an oracle may call on a store that lives in another process, real or simulated. */
import { CAPABILITIES } from './adapter.js';

/** Those of an adapter's store, of a snapshot, and of a `ModelledStore`. */
export const METHODS = ['get', 'put', 'release', 'read', 'run', ...Object.keys(CAPABILITIES)];

/** What these give has methods of its own, so it stays in its process. */
export const GIVES_HANDLE = ['snapshot', 'asOf'];

/** What these give may be lazy, so it is read to its end in its process. */
export const GIVES_ITEMS = ['keys', 'branches', 'merge'];
