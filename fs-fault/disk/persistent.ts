/**
 * The collections of `immutable`, whose changed copies share all that did not change. The package
 * is CommonJS, and to `import` it Node would first scan all its text, which takes seven times as
 * long as to `require` it.
 */
import { createRequire } from 'node:module';
import type * as Immutable from 'immutable';

const immutable: typeof Immutable = createRequire(import.meta.url)('immutable');

export type List<T> = Immutable.List<T>;
export const List = immutable.List;

export type PersistentMap<Key, Value> = Immutable.Map<Key, Value>;
export const PersistentMap = immutable.Map;
