import type { Hlc } from '../../engine/index.js';

export function isLater(one: Hlc, other: Hlc): boolean {
  return one.wallMs > other.wallMs || (one.wallMs === other.wallMs && one.logical > other.logical);
}
