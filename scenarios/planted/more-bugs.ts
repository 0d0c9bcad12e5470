/** A bug for each invariant that catches none of the known bugs. */
import type { Bugs } from './bug.js';

export const MORE_BUGS: Bugs = {
  'batch-split': {
    flaw: 'A batch goes into the log as a line for each change.',
    caughtBy: { atomicity: 'wal', 'crash-safety': 'graph-wal' },
    patches: [
      [
        'engine/protocols/wal.ts',
        'this.log.append(commits)',
        `this.log.append(commits.flatMap((commit) =>
          commit.changes.length < 2
            ? [commit]
            : commit.changes.map((change) => ({ ...commit, changes: [change] }))))`,
      ],
      [
        'engine/protocols/wal.ts',
        'history.concat(found.commits)',
        `found.commits.reduce((all, commit) => {
          const last = all.at(-1);
          if (last.generation !== commit.generation) return [...all, commit];
          return all.with(-1, { ...commit, changes: [...last.changes, ...commit.changes] });
        }, history)`,
      ],
    ],
  },
  'error-taken-for-empty': {
    flaw: 'An error in listing the directory is taken for a new store.',
    caughtBy: { 'settled-data': 'wal' },
    patches: [
      [
        'engine/protocols/open-directory.ts',
        'directory.fs.list(directory.path)',
        'directory.fs.list(directory.path).catch(() => [])',
      ],
    ],
  },
  'read-fails-amid-commit': {
    flaw: 'A read fails while a commit is in flight.',
    caughtBy: { linearizability: 'wal' },
    patches: [
      [
        'engine/core/writer.ts',
        'if (commits.length > 0) await this.protocol.append(commits);',
        `if (commits.length > 0) {
          this.busy = true;
          await this.protocol.append(commits).finally(() => (this.busy = false));
        }`,
      ],
      [
        'engine/store.ts',
        'protected source(): Source {',
        "protected source(): Source { if (this.#writer.busy) throw new Error('busy');",
      ],
    ],
  },
  'replay-reads-clock': {
    flaw: 'Replay cuts timestamps down to the present.',
    caughtBy: { 'recovery-determinism': 'graph-wal' },
    patches: [
      [
        'engine/open-core.ts',
        'new History(commits,',
        `new History(commits.map((commit) => ({
          ...commit,
          timestamp: Math.min(commit.timestamp, environment.timeMs()),
        })),`,
      ],
    ],
  },
  'replay-skips-meta': {
    flaw: 'Recovery drops the metadata of commits.',
    caughtBy: { 'history-recovered': 'graph-wal' },
    patches: [
      [
        'engine/protocols/wal.ts',
        'history.concat(found.commits)',
        'history.concat(found.commits.map(({ meta, ...commit }) => commit))',
      ],
    ],
  },
  'rollback-leaves-records': {
    flaw: 'A rollback leaves the records that its commit had added.',
    caughtBy: { 'rollback-same-bytes': 'graph-manifest' },
    patches: [
      [
        'engine/protocols/manifest.ts',
        '!live.has(name) &&',
        "!live.has(name) && !name.startsWith('record') &&",
      ],
    ],
  },
  'damaged-log-deleted': {
    flaw: 'A damaged log is deleted before the error is thrown.',
    caughtBy: { 'no-silent-repair': 'graph-wal' },
    patches: [
      [
        'engine/protocols/wal.ts',
        'readLog(directory.read(LOG), sharing)',
        `readLog(directory.read(LOG), sharing).catch(async (error) => {
          await directory.remove([LOG]);
          throw error;
        })`,
      ],
    ],
  },
  'get-gives-no-copy': {
    flaw: '`get` hands out the stored record itself.',
    caughtBy: { 'version-immutability': 'graph-wal' },
    patches: [['engine/query/reader.ts', 'copy(getEntity(', '(getEntity(']],
  },
  'visible-before-durable': {
    flaw: 'A commit is visible before it is durable.',
    caughtBy: { 'no-dirty-read': 'graph-wal' },
    patches: [
      ['engine/core/writer.ts', 'for (const commit of commits) this.history.append(commit);', ''],
      [
        'engine/core/writer.ts',
        'try { if (commits.length > 0)',
        'for (const commit of commits) this.history.append(commit); try { if (commits.length > 0)',
      ],
    ],
  },
  'live-pages-lag': {
    flaw: 'Pages of the live store come from an older generation.',
    caughtBy: { 'one-isolation-level': 'graph-wal' },
    patches: [
      [
        'engine/store.ts',
        'protected source(): Source {',
        `async findPage(query) {
          const old = await this.asOf(this.horizon());
          return old.findPage(query).finally(() => old.release());
        }
        protected source(): Source {`,
      ],
    ],
  },
  'readers-queue': {
    flaw: 'A read of a view queues behind the writes.',
    caughtBy: { 'readers-never-wait': 'graph-wal' },
    patches: [
      [
        'engine/store.ts',
        'this.#writer = writer;',
        'this.#writer = writer; environment.idle = () => writer.hold(async () => {}).catch(() => {});',
      ],
      [
        'engine/query/reader.ts',
        'return copy(find(',
        'await this.source().environment.idle?.(); return copy(find(',
      ],
    ],
  },
  'group-plans-on-stale-state': {
    flaw: 'Commits that share a sync do not see each other.',
    caughtBy: { 'commit-order': 'graph-wal' },
    patches: [
      [
        'engine/core/writer.ts',
        'for (const [key, value] of commit.changes) pending.set(key, value);',
        '',
      ],
    ],
  },
  'timestamps-follow-clock': {
    flaw: 'Timestamps follow the clock back.',
    caughtBy: { 'time-independence': 'graph-wal' },
    patches: [['engine/store.ts', 'timeMs(last.timestamp)', 'timeMs()']],
  },
  'limit-counts-offset': {
    flaw: 'A limit counts the records that the offset skips.',
    caughtBy: { 'query-determinism': 'graph-wal' },
    patches: [
      ['engine/query/find.ts', '.slice(offset, offset + limit).map', '.slice(offset, limit).map'],
    ],
  },
  'shipment-skips-meta': {
    flaw: 'A shipment leaves out the metadata of commits.',
    caughtBy: { replication: 'graph-wal' },
    patches: [
      [
        'engine/shipping.ts',
        '[...commits, trailer]',
        '[...commits.map(({ meta, ...commit }) => commit), trailer]',
      ],
    ],
  },
  'generation-per-operation': {
    flaw: 'The counter advances once for each operation.',
    caughtBy: { 'generation-clock': 'graph-wal' },
    patches: [['engine/store.ts', 'last.generation + 1', 'last.generation + steps.length']],
  },
  'refusal-takes-generation': {
    flaw: 'A refused transaction uses up a generation.',
    caughtBy: { 'refusal-leaves-no-trace': 'graph-wal' },
    patches: [
      [
        'engine/core/writer.ts',
        'return { error };',
        `last = { generation: last.generation + 1, timestamp: last.timestamp, changes: [] };
        commits.push(last);
        return { error };`,
      ],
    ],
  },
  'revision-ignored': {
    flaw: '`ifRev` is ignored.',
    caughtBy: { 'revision-cas': 'graph-wal' },
    patches: [['engine/graph/apply.ts', 'ifRev !== undefined && ifRev !== rev', 'false']],
  },
  'generation-guard-ignored': {
    flaw: '`ifAtGeneration` is ignored.',
    caughtBy: { 'generation-cas': 'graph-wal' },
    patches: [['engine/store.ts', 'if (expected !== undefined)', 'if (false)']],
  },
  'log-oldest-first': {
    flaw: 'The transaction log is oldest first.',
    caughtBy: { 'transaction-log': 'graph-wal' },
    patches: [['engine/store.ts', '.toReversed()', '']],
  },
  'since-skips-relations': {
    flaw: '`since` looks only at the first change of each commit.',
    caughtBy: { 'since-exact': 'graph-wal' },
    patches: [
      ['engine/db.ts', 'changes.map(([key]) => key)', 'changes.slice(0, 1).map(([key]) => key)'],
    ],
  },
  'date-rounds-up': {
    flaw: 'A date resolves to a commit after it.',
    caughtBy: { 'as-of-date': 'graph-wal' },
    patches: [['engine/core/history.ts', "'timestamp', +at)", "'timestamp', +at + 1000)"]],
  },
  'speculation-searches': {
    flaw: 'A speculative view answers a search.',
    caughtBy: { 'speculation-isolated': 'graph-wal' },
    patches: [['engine/query/reader.ts', 'if (source.speculative)', 'if (false)']],
  },
  'retention-ignored': {
    flaw: '`retainGenerations` is ignored.',
    caughtBy: { retention: 'graph-wal' },
    patches: [['engine/store.ts', '-Math.max(1, count)', '-1']],
  },
  'pins-leak': {
    flaw: 'A pin is never released.',
    caughtBy: { 'gc-determinism': 'graph-wal' },
    patches: [['engine/core/history.ts', 'if (!held) return;', 'return;']],
  },
  'horizon-best-effort': {
    flaw: 'A read below the horizon gives the oldest state there is.',
    caughtBy: { 'explicit-horizon': 'graph-wal' },
    patches: [
      [
        'engine/core/history.ts',
        'throw new GenerationCompactedError(at, this.horizon);',
        'return this.#commits[0];',
      ],
    ],
  },
  'snapshot-name-unsynced': {
    flaw: 'The name of a snapshot is not synced.',
    caughtBy: { 'snapshot-durability': 'graph-wal' },
    patches: [['engine/snapshot.ts', 'await target.syncParent();', '']],
  },
  'snapshot-root-in-place': {
    flaw: 'The root of a snapshot is written in place.',
    caughtBy: { 'snapshot-completeness': 'graph-wal' },
    patches: [['engine/snapshot.ts', 'target.replace(SNAPSHOT', 'target.create(SNAPSHOT']],
  },
  'persist-any-view': {
    flaw: 'An old view persists the latest state.',
    caughtBy: { 'persist-latest-only': 'graph-wal' },
    patches: [['engine/store.ts', 'expectGeneration(generation, history.head);', '']],
  },
  'reserved-fields-kept': {
    flaw: 'Reserved fields stay in metadata.',
    caughtBy: { 'reserved-fields': 'graph-wal' },
    patches: [['engine/graph/parse.ts', 'delete metadata[field];', '']],
  },
  'internal-records-listed': {
    flaw: 'Internal records are always listed.',
    caughtBy: { 'visibility-tiers': 'graph-wal' },
    patches: [['engine/query/filter.ts', 'filter.includeInternal ?? false', 'true']],
  },
  'no-lock': {
    flaw: 'A second writer is let in.',
    caughtBy: { 'single-writer': 'graph-wal' },
    patches: [
      [
        'engine/protocols/open-directory.ts',
        'return await fs.lock(path);',
        'await (await fs.lock(path)).release(); return { async release() {} };',
      ],
    ],
  },
  'claim-uses-stale-manifest': {
    flaw: 'A claim puts back the segments that it read at first.',
    caughtBy: { 'no-lost-commit': 'fencing' },
    patches: [
      [
        'engine/protocols/cas.ts',
        '({ epoch: epoch + 1 })',
        '({ epoch: epoch + 1, segments: head.segments, horizon: head.horizon })',
      ],
    ],
  },
  'collection-ignores-pins': {
    flaw: 'Collection ignores pinned manifests.',
    caughtBy: { 'live-segments-kept': 'fencing' },
    patches: [
      ['engine/protocols/namespace.ts', '(await this.archived(version))?.segments ?? []', '[]'],
    ],
  },
  'lost-reply-is-failure': {
    flaw: 'A writer gives up when a reply is lost.',
    caughtBy: { 'own-write-recognised': 'fencing' },
    patches: [['engine/protocols/cas.ts', '.catch((error) => void failures.push(error))', '']],
  },
  'namespaces-collide': {
    flaw: 'Names of namespaces are cut short.',
    caughtBy: { 'namespace-independence': 'fencing' },
    patches: [
      [
        'engine/protocols/namespace.ts',
        '`${this.name}/${name}`',
        '`${this.name.slice(0, 6)}/${name}`',
      ],
    ],
  },
  'branches-share-head': {
    flaw: 'A commit moves every branch that has the same head.',
    caughtBy: { 'branch-isolation': 'branches' },
    patches: [
      [
        'engine/branches/graph.ts',
        'draft.set(BRANCH + branch, { head });',
        `for (const name of branchesIn(draft)) {
          if (headOf(draft, name) === node.parents[0]) draft.set(BRANCH + name, { head });
        }`,
      ],
    ],
  },
  'as-of-follows-main': {
    flaw: 'A snapshot id reads the head of `main`.',
    caughtBy: { 'snapshot-reads': 'branches' },
    patches: [
      [
        'engine/branches/repository.ts',
        'new Snapshot(view, resolve(view, ref))',
        'new Snapshot(view, headOf(view, ref) ?? headOf(view, MAIN))',
      ],
    ],
  },
  'ancestry-by-time': {
    flaw: 'Whatever is older counts as an ancestor.',
    caughtBy: { 'causal-order': 'branches' },
    patches: [
      [
        'engine/branches/repository.ts',
        'forkOf(view, resolve(view, newer), id).bases.includes(id)',
        'compare(Object.values(this.asOf(older).hlc), Object.values(this.asOf(newer).hlc)) < 0',
      ],
    ],
  },
  'overlay-reads-head': {
    flaw: 'An overlay reads the live head.',
    caughtBy: { 'overlay-isolation': 'overlays' },
    patches: [['engine/branches/overlay.ts', 'this.#base.get(key)', 'this.branch.get(key)']],
  },
  'ordered-commit-goes-on': {
    flaw: 'Overlays go on committing after one has failed.',
    caughtBy: { 'ordered-commit': 'overlays' },
    patches: [['engine/branches/overlay.ts', 'rest.discard();', 'await rest.commit();']],
  },
  'merge-ignores-timestamps': {
    flaw: 'A merge does not advance the clock.',
    caughtBy: { 'hlc-causal': 'replicas' },
    patches: [['engine/documents/replica.ts', '.length, latest', '.length, undefined']],
  },
  'any-drift-accepted': {
    flaw: 'A timestamp from any distance is accepted.',
    caughtBy: { 'hlc-bounded-drift': 'replicas' },
    patches: [['engine/causal/hlc.ts', 'nowMs + maxDriftMs', 'Infinity']],
  },
  'version-forgets-others': {
    flaw: 'A write forgets the other replicas in its version vector.',
    caughtBy: { 'causal-linkage': 'replicas' },
    patches: [
      [
        'engine/documents/replica.ts',
        'Object.fromEntries(known.set(replica, (known.get(replica) ?? 0) + 1))',
        '{ [replica]: (known.get(replica) ?? 0) + 1 }',
      ],
    ],
  },
  'last-arrival-wins': {
    flaw: 'The write that arrives last wins.',
    caughtBy: { 'last-writer-wins': 'replicas' },
    patches: [['engine/documents/merge.ts', 'byCausalOrder(a, b) < 0 ? b : a', 'b']],
  },
  'ties-ignore-hash': {
    flaw: 'A tie is not broken by the hash.',
    caughtBy: { 'merge-laws': 'replicas' },
    patches: [['engine/documents/merge.ts', '|| compare(a.hash, b.hash)', '']],
  },
  'provenance-only-local': {
    flaw: 'Provenance lists only local writes.',
    caughtBy: { provenance: 'replicas' },
    patches: [
      [
        'engine/documents/replica.ts',
        '.toSorted(byCausalOrder)',
        '.toSorted(byCausalOrder).filter((event) => event.replica === this.name)',
      ],
    ],
  },
  'hash-not-verified': {
    flaw: 'The hash of an event is not verified.',
    caughtBy: { 'hash-verified': 'replicas' },
    patches: [
      ['engine/documents/events.ts', 'event.id === given.id && event.hash === given.hash', 'true'],
    ],
  },
  'values-through-float': {
    flaw: 'Integers and zeros go through a plain number.',
    caughtBy: { 'exact-values': 'replicas' },
    patches: [
      [
        'engine/documents/values.ts',
        'BigInt(content as string)',
        'BigInt.asIntN(64, BigInt(Number(content)))',
      ],
      ['engine/documents/values.ts', 'Object.is(value, -0)', 'false'],
    ],
  },
  'keys-in-arrival-order': {
    flaw: 'Keys come in the order of their first write.',
    caughtBy: { 'sorted-retrieval': 'replicas' },
    patches: [['engine/documents/replica.ts', '.toSorted((a, b) => compare(a.key, b.key))', '']],
  },
  'state-at-event-exclusive': {
    flaw: 'The state at an event leaves that event out.',
    caughtBy: { 'state-at-event': 'replicas' },
    patches: [
      [
        'engine/documents/replica.ts',
        'event.causalEvent <= causalEvent',
        'event.causalEvent < causalEvent',
      ],
    ],
  },
  'rebuild-skips-tombstones': {
    flaw: 'A rebuild replays no deletion.',
    caughtBy: { 'rebuild-agrees': 'replicas' },
    patches: [
      [
        'engine/documents/replica.ts',
        'const right = replayEvents(events);',
        'const right = replayEvents(events.filter(({ value }) => value));',
      ],
    ],
  },
};
