/** Bugs that real stores have had, or that are well known. */
import type { Bugs } from './bug.js';

export const KNOWN_BUGS: Bugs = {
  'rename-without-file-fsync': {
    flaw: 'A file is renamed into place with no fsync of it.',
    caughtBy: { recovery: 'wal' },
    patches: [['engine/format/directory.ts', 'await file.sync();', '']],
  },
  'rename-without-directory-fsync': {
    flaw: 'The manifest is renamed with no fsync of the directory.',
    caughtBy: { durability: 'manifest' },
    patches: [
      [
        'engine/protocols/manifest.ts',
        "encodeRoot('manifest', manifest)); await directory.sync();",
        "encodeRoot('manifest', manifest));",
      ],
    ],
  },
  'counter-restarts': {
    flaw: 'The counter starts again when the log is empty.',
    caughtBy: { 'counter-never-reissued': 'wal' },
    patches: [
      [
        'engine/protocols/wal.ts',
        'history.concat(found.commits)',
        `found.commits.length > 0
          ? history.concat(found.commits)
          : history.map((commit, generation) => ({ ...commit, generation }))`,
      ],
    ],
  },
  'failed-commit-stays-pending': {
    flaw: 'A failed commit stays pending, and the next makes it durable.',
    caughtBy: { 'fail-stop': 'graph-wal' },
    patches: [
      [
        'engine/core/writer.ts',
        `await this.protocol.append(commits);
        } catch (cause) {
          this.#failure = { cause };`,
        `await this.protocol.append([...(this.left ?? []), ...commits]);
          this.left = [];
        } catch (cause) {
          this.left = commits;`,
      ],
    ],
  },
  'failed-checkpoint-cuts-log': {
    flaw: 'The log is cut even though its checkpoint failed.',
    caughtBy: { durability: 'wal' },
    patches: [
      [
        'engine/protocols/wal.ts',
        'await directory.create(nameOf({ number }), leaf);',
        `await directory.create(nameOf({ number }), leaf).catch(async (error) => {
          await LogFile.start(directory, old ?? null);
          throw error;
        });`,
      ],
    ],
  },
  'stale-checkpoint-revives': {
    flaw: 'Recovery also reads a stale checkpoint, whose rows have lost their tombstones.',
    caughtBy: { 'checkpoint-safety': 'graph-wal' },
    patches: [
      [
        'engine/protocols/wal.ts',
        'history = values;',
        `history = values;
        const stale = nameOf({ number: found.checkpoint.number - 1 });
        if (names.includes(stale)) {
          const older = await readLeaf('segment', directory.read(stale));
          const rows = new Map(older.values.flatMap(({ changes }) => changes));
          for (const [key] of history.flatMap(({ changes }) => changes)) rows.delete(key);
          history[0].changes.push(...rows);
        }`,
      ],
    ],
  },
  'creation-not-recoverable': {
    flaw: 'A crash during the first creation leaves a store that cannot open.',
    caughtBy: { recovery: 'wal' },
    patches: [
      ['engine/protocols/wal.ts', "own.some((name) => name !== 'log.tmp')", 'own.length > 0'],
    ],
  },
  'orphan-blocks-commits': {
    flaw: 'A temporary file of an interrupted commit blocks later ones.',
    caughtBy: { recovery: 'manifest' },
    patches: [
      [
        'engine/protocols/manifest.ts',
        "await directory.remove(own.filter((name) => name.endsWith('.tmp')));",
        '',
      ],
    ],
  },
  'fenced-segment-adopted': {
    flaw: 'Recovery adopts the segment of a fenced writer.',
    caughtBy: { 'no-fenced-commit': 'fencing' },
    patches: [
      [
        'engine/protocols/cas.ts',
        'const history = await',
        'head = await namespace.adopt(head); const history = await',
      ],
      [
        'engine/protocols/namespace.ts',
        'missing(name: string)',
        `async adopt(head) {
          for (const name of await this.#names()) {
            const found = name.startsWith('segment') && (await this.#get(name));
            if (!found) continue;
            const { values, lines } = await readLeaf('segment', found);
            if (values[0].generation !== head.watermark + 1) continue;
            const segment = { name, checksum: lines.checksum, commits: values.length };
            const watermark = values.at(-1).generation;
            head = { ...head, watermark, segments: [...head.segments, segment] };
          }
          return head;
        }
        missing(name: string)`,
      ],
    ],
  },
  'compaction-misses-late-pin': {
    flaw: 'Compaction misses a pin that is taken while it runs.',
    caughtBy: { 'gc-safety': 'graph-wal' },
    patches: [['engine/core/writer.ts', 'while (this.#compaction &&', 'while (false &&']],
  },
  'restore-leaves-newer': {
    flaw: 'A restore leaves newer records behind.',
    caughtBy: { 'restore-atomic': 'graph-wal' },
    patches: [['engine/graph/revisions.ts', '&& !saved.has(key)', '&& false']],
  },
  'index-misses-commit': {
    flaw: 'The index misses a change of a vector.',
    caughtBy: { 'index-consistency': 'graph-wal' },
    patches: [
      [
        'engine/vectors/provider.ts',
        'compare(fed.vectors.get(id), vector) === 0',
        'fed.vectors.has(id)',
      ],
    ],
  },
  'cascade-misses-batch': {
    flaw: 'A cascade misses the relations of its own batch.',
    caughtBy: { 'batch-semantics': 'graph-wal' },
    patches: [
      [
        'engine/core/view.ts',
        'yield* this.#index.keys(group);',
        "if (!group.startsWith('touching')) yield* this.#index.keys(group);",
      ],
    ],
  },
  'counts-grow-on-reopen': {
    flaw: 'Reopening counts the entities a second time.',
    caughtBy: { 'query-determinism': 'graph-wal' },
    patches: [
      [
        'engine/store.ts',
        'this.#writer = writer;',
        'this.#writer = writer; this.recovered = history.size;',
      ],
      [
        'engine/store.ts',
        'protected source(): Source {',
        `async getNounCount(filter) {
          return this.recovered + (await super.getNounCount(filter));
        }
        protected source(): Source {`,
      ],
    ],
  },
  'hlc-not-restored': {
    flaw: 'The hybrid logical clock is not restored after a restart.',
    caughtBy: { 'hlc-monotonic': 'replicas' },
    patches: [
      [
        'engine/causal/causal-store.ts',
        'const nowMs = environment.timeMs();',
        'const nowMs = environment.timeMs(); const clockIn = () => this.last ?? hlcNow(0);',
      ],
      ['engine/causal/causal-store.ts', 'draft.set(CLOCK, hlc);', 'this.last = hlc;'],
    ],
  },
  'merge-loses-deletes': {
    flaw: 'A merge loses deletions.',
    caughtBy: { 'three-way-merge': 'branches' },
    patches: [
      [
        'engine/branches/three-way.ts',
        'if (takesTheirs)',
        'if (takesTheirs && their.value !== undefined)',
      ],
    ],
  },
  'missing-base-no-conflicts': {
    flaw: 'A merge base that no branch points at is missed, which reads as no conflicts.',
    caughtBy: { 'conflict-detection': 'branches' },
    patches: [
      [
        'engine/branches/graph.ts',
        'fork.bases.push(id);',
        'if (branchesIn(view).some((name) => headOf(view, name) === id)) fork.bases.push(id);',
      ],
    ],
  },
  'winner-depends-on-order': {
    flaw: 'Last-writer-wins breaks ties by the order of merging.',
    caughtBy: { convergence: 'replicas' },
    patches: [
      [
        'engine/documents/merge.ts',
        'byCausalOrder(a, b) < 0 ? b : a',
        'a.causalEvent < b.causalEvent ? b : a',
      ],
    ],
  },
  'acknowledge-before-fsync': {
    flaw: 'A commit is acknowledged, and synced only with the next.',
    caughtBy: { durability: 'wal' },
    patches: [
      ['engine/protocols/log-file.ts', 'if (mark[0] > this.mark[0]) await this.file.sync();', ''],
      [
        'engine/protocols/log-file.ts',
        'await this.file.sync(); this.mark = mark;',
        'this.mark = mark;',
      ],
      [
        'engine/protocols/log-file.ts',
        'let end = this.mark[0];',
        'await this.file.sync(); let end = this.mark[0];',
      ],
    ],
  },
  'fsync-retried': {
    flaw: 'A failed fsync is tried again.',
    caughtBy: { recovery: 'wal' },
    patches: [
      [
        'engine/format/directory.ts',
        'await file.sync();',
        'await file.sync().catch(() => file.sync());',
      ],
      [
        'engine/protocols/log-file.ts',
        'if (mark[0] > this.mark[0]) await this.file.sync();',
        'if (mark[0] > this.mark[0]) await this.file.sync().catch(() => this.file.sync());',
      ],
    ],
  },
  'short-write-ignored': {
    flaw: 'A short write is ignored.',
    caughtBy: { recovery: 'wal' },
    patches: [['fs-fault/storage/write-all.ts', 'while (written < bytes.length)', 'while (false)']],
  },
  'checksum-skipped': {
    flaw: 'No checksum is computed.',
    caughtBy: { 'corruption-detection': 'wal' },
    patches: [
      ['engine/format/lines.ts', "import { crc32 } from 'node:zlib';", 'const crc32 = () => 0;'],
    ],
  },
  'damage-taken-for-torn-tail': {
    flaw: 'Damage in the log is taken for a torn tail.',
    caughtBy: { 'corruption-detection': 'wal' },
    patches: [
      ['engine/protocols/log-file.ts', '|| lines.offset < (confirmed?.[0] ?? 0)', ''],
      ['engine/protocols/log-file.ts', 'if (!isVouchedFor)', 'if (false)'],
    ],
  },
  'recovery-not-idempotent': {
    flaw: 'Recovery deletes its before-images before it has put them back.',
    caughtBy: { recovery: 'manifest' },
    patches: [
      [
        'engine/protocols/manifest.ts',
        'for (const [key, value] of undo)',
        `const staged = own.filter((name) => name.startsWith('generation') && !chain.has(name));
        await directory.remove(staged);
        for (const name of staged) own.splice(own.indexOf(name), 1);
        for (const [key, value] of undo)`,
      ],
    ],
  },
  'recovery-shows-unsynced': {
    flaw: 'Recovery shows what it found in the log without making it durable.',
    caughtBy: { 'counter-never-reissued': 'wal' },
    patches: [
      ['engine/protocols/log-file.ts', 'if (position >= found.mark[0]) break;', 'break;'],
      ['engine/protocols/log-file.ts', 'await log.#confirm(found.mark);', 'log.mark = found.mark;'],
    ],
  },
  'single-write-through-pin': {
    flaw: 'A single write changes the last version in place.',
    caughtBy: { 'read-view-stability': 'graph-wal', 'visibility-determinism': 'wal' },
    patches: [
      [
        'engine/core/history.ts',
        'if (chain) chain.push(version);',
        'if (chain && !commit.meta) chain.at(-1).value = value; else if (chain) chain.push(version);',
      ],
    ],
  },
  'restore-lowers-counter': {
    flaw: 'A restore lowers the counter.',
    caughtBy: { 'restore-floor': 'graph-wal' },
    patches: [
      [
        'engine/snapshot.ts',
        'Math.max(last.generation, snapshot.generation) + 1',
        'snapshot.generation + 1',
      ],
    ],
  },
  'delete-before-horizon': {
    flaw: 'Compaction deletes before the horizon is durable.',
    caughtBy: { 'checkpoint-safety': 'graph-manifest' },
    patches: [
      [
        'engine/protocols/manifest.ts',
        'await publish(this.directory, (this.manifest = { base, head }));',
        '',
      ],
      [
        'engine/protocols/manifest.ts',
        'if (old) await',
        'await publish(this.directory, (this.manifest = { base, head })); if (old) await',
      ],
    ],
  },
  'snapshot-shares-live-file': {
    flaw: 'A record is overwritten in place, though a snapshot links to it.',
    caughtBy: { 'snapshot-independence': 'graph-manifest' },
    patches: [
      [
        'engine/protocols/manifest.ts',
        'await directory.replace(recordName(key), record(key, value)); this.#records.set',
        `const inPlace = { open: (path) => directory.fs.open(path, 'overwrite') };
        const careless = new directory.constructor(inPlace, directory.path);
        await careless.create(recordName(key), record(key, value));
        this.#records.set`,
      ],
    ],
  },
  'unconditional-manifest-put': {
    flaw: 'The manifest is put with no condition.',
    caughtBy: { 'manifest-monotonic': 'fencing' },
    patches: [['engine/protocols/namespace.ts', ', { ifMatch: head.etag }', '']],
  },
};
