/** Bugs that this engine has had, or that its workloads once had no way to show. */
import type { Bugs } from './bug.js';

export const OWN_BUGS: Bugs = {
  'fenced-snapshot-is-rivals': {
    flaw: "A fenced writer's snapshot links the segments of its rival.",
    caughtBy: { 'snapshot-independence': 'graph-cas' },
    patches: [
      ['engine/protocols/cas.ts', 'return this.head.epoch === this.epoch ?', 'return true ?'],
    ],
  },
  'snapshot-takes-store-name': {
    flaw: 'A snapshot within a store may take a name that the store needs.',
    caughtBy: { recovery: 'graph-wal' },
    patches: [['engine/snapshot.ts', 'await assertNameFree(target);', '']],
  },
  'stranger-collected': {
    flaw: '`cas` takes any object whose name begins like that of a segment for garbage of its own.',
    caughtBy: { 'edges-as-documented': 'surface' },
    patches: [['engine/protocols/namespace.ts', '(-\\d+){1,2}$/', '/']],
  },
  'any-kind-restored': {
    flaw: 'The snapshot of another kind of store is restored.',
    caughtBy: { 'edges-as-documented': 'surface' },
    patches: [['engine/snapshot.ts', 'assertKind([state], GRAPH);', '']],
  },
  'commit-on-one-line': {
    flaw: 'A commit of any size is written as one string.',
    caughtBy: { 'edges-as-documented': 'surface' },
    patches: [['engine/format/pieces.ts', 'PIECE_UNITS = 64 << 10', 'PIECE_UNITS = Infinity']],
  },
  'revision-restarts': {
    flaw: 'A record that is made again starts again at revision 1.',
    caughtBy: { 'batch-semantics': 'graph-wal' },
    patches: [['engine/graph/revisions.ts', '?? view.get(RETIRED + key)', '']],
  },
  'restore-repeats-revision': {
    flaw: 'A restore brings back the revisions of its snapshot.',
    caughtBy: { 'restore-atomic': 'graph-wal' },
    patches: [['engine/graph/revisions.ts', 'if (value._rev > last)', 'if (true)']],
  },
  'close-does-not-wait': {
    flaw: '`close` does not wait for the commits that are queued.',
    caughtBy: { recovery: 'graph-wal' },
    patches: [
      [
        'engine/core/writer.ts',
        'this.#queue.then(() => this.protocol.close())',
        'this.protocol.close()',
      ],
    ],
  },
  'one-base-of-several': {
    flaw: 'A merge looks at only one of several bases.',
    caughtBy: { 'conflict-detection': 'merges' },
    patches: [['engine/branches/repository.ts', 'bases.map(', 'bases.slice(0, 1).map(']],
  },
};
