/**
 * The `manifest` protocol. Each record is a file, which holds its latest value. A commit stages
 * the values that it will replace in a generation file, replaces the records, and renames a new
 * manifest into place. Those before-images undo it after a crash, and are its history otherwise.
 *
 * The manifest has the checksum of the newest generation file, that file has the checksum of the
 * one before it and of each record that it wrote, and so on down to the base.
 */
import { createHash } from 'node:crypto';
import { GENESIS, replay, type Change, type Commit } from '../core/commit.js';
import type { Protocol, Recovered, Segment } from '../core/protocol.js';
import { CorruptionError } from '../errors.js';
import { numberIn, type Directory } from '../format/directory.js';
import { Encoder, header } from '../format/lines.js';
import { piecesOf } from '../format/pieces.js';
import { encodeLeaf, encodeRoot, readLeaf, readRoot } from '../format/sealed.js';
import { Sharing } from '../format/sharing.js';

export const MANIFEST = 'manifest';
export const MANIFEST_FILE = /^(manifest\.tmp|(generation|base)-\d+|record-[0-9a-f]{32}(\.tmp)?)$/;

/** The largest record that is sure to fit on one line. */
const RECORD_UNITS = 80 << 20;

interface Link {
  readonly generation: number;
  readonly checksum: number;
}

/** `null` stands for generation 0, which has no file. */
interface Manifest {
  readonly base: Link | null;
  readonly head: Link | null;
}

interface GenerationFile extends Omit<Commit, 'changes'> {
  readonly previous: Link | null;
  readonly touched: readonly Touch[];
}

/** A key's value before a commit, and the checksum of its record afterwards. */
type Touch = readonly [key: string, before: object | null, after: number | null];

/** Recovers the store whose files are `names`, or creates one. */
export async function openManifest(
  directory: Directory,
  names: readonly string[],
): Promise<Recovered> {
  const own = names.filter((name) => MANIFEST_FILE.test(name));
  if (!names.includes(MANIFEST)) {
    if (own.some((name) => name !== 'manifest.tmp')) throw directory.missing(MANIFEST);
    await directory.remove(own);
    await directory.syncParent();
    const manifest = { base: null, head: null };
    await publish(directory, manifest);
    return { protocol: new ManifestProtocol(directory, manifest, [GENESIS]), history: [GENESIS] };
  }

  const manifest = await readRoot<Manifest>('manifest', directory.read(MANIFEST));
  const chain = await readChain(directory, manifest);
  const undo = await readStaged(directory, own, manifest);
  const records = await readRecords(directory, [...chain.values()], undo);

  // The last writer may have died between renaming this manifest into place and syncing its name.
  await directory.sync();
  await directory.remove(own.filter((name) => name.endsWith('.tmp')));
  for (const [key, value] of undo) await directory.replace(recordName(key), record(key, value));
  // The staged file goes only after this, so a recovery that crashes can simply be run again.
  if (undo.size > 0) await directory.sync();
  const live = new Set([...chain.keys(), ...[...records.keys()].map(recordName)]);
  await directory.remove(own.filter((name) => !live.has(name) && !name.endsWith('.tmp')));

  const history = rewind([...chain.values()], records);
  if (!manifest.base) history.unshift(GENESIS);
  return { protocol: new ManifestProtocol(directory, manifest, history), history };
}

class ManifestProtocol implements Protocol {
  readonly #records: Map<string, object>;
  /** Those above the base, each of which has a file. */
  #generations: number[];

  constructor(
    private readonly directory: Directory,
    private manifest: Manifest,
    history: readonly Commit[],
  ) {
    this.#records = replay(history);
    this.#generations = history.slice(1).map(({ generation }) => generation);
  }

  async append(commits: readonly Commit[]): Promise<void> {
    const { directory } = this;
    for (const commit of commits) {
      const { base, head: previous } = this.manifest;
      const head = await this.#stage('generation', commit, previous, this.#records);
      for (const [key, value] of commit.changes) {
        if (value !== null) {
          await directory.replace(recordName(key), record(key, value));
          this.#records.set(key, value);
        } else if (this.#records.delete(key)) {
          await directory.remove([recordName(key)]);
        }
      }
      // Or the new manifest could survive a crash without the records that it vouches for.
      await directory.sync();
      await publish(directory, (this.manifest = { base, head }));
      this.#generations.push(commit.generation);
    }
  }

  /** There is no log to cut. */
  checkpointDue(): boolean {
    return false;
  }

  async checkpoint(history: readonly Commit[]): Promise<void> {
    const { base: old, head } = this.manifest;
    const horizon = history[0]!.generation;
    if (horizon === (old?.generation ?? 0)) return;

    const base = await this.#stage('base', history[0]!, null, new Map());
    await publish(this.directory, (this.manifest = { base, head }));
    const folded = this.#generations.filter((generation) => generation <= horizon);
    this.#generations = this.#generations.slice(folded.length);
    await this.directory.remove(folded.map((generation) => `generation-${generation}`));
    if (old) await this.directory.remove([`base-${old.generation}`]);
  }

  segments(): Segment[] {
    return [...this.#records].map(([key, value]) => ({
      path: this.directory.pathOf(recordName(key)),
      checksum: checksumOf(key, value),
    }));
  }

  /** No file is kept open. */
  async close(): Promise<void> {}

  /** Makes a generation file durable, name and all, before anything comes to depend on it. */
  async #stage(
    kind: 'generation' | 'base',
    { changes, ...stamp }: Commit,
    previous: Link | null,
    before: ReadonlyMap<string, object>,
  ): Promise<Link> {
    const touched = changes.map(([key, value]): Touch => [
      key,
      before.get(key) ?? null,
      value && checksumOf(key, value),
    ]);
    const leaf = encodeLeaf('generation', [{ ...stamp, previous, touched }]);
    await this.directory.create(`${kind}-${stamp.generation}`, leaf);
    await this.directory.sync();
    return { generation: stamp.generation, checksum: leaf.checksum };
  }
}

/** The commit point. */
async function publish(directory: Directory, manifest: Manifest): Promise<void> {
  await directory.replace(MANIFEST, encodeRoot('manifest', manifest));
  await directory.sync();
}

/** The committed generation files by name, newest first. */
async function readChain(directory: Directory, { base, head }: Manifest) {
  const chain = new Map<string, GenerationFile>();
  const sharing = new Sharing();
  const follow = async (name: string, { checksum }: Link) => {
    const leaf = await readLeaf<GenerationFile>('generation', directory.read(name), checksum);
    const file = leaf.values[0]!;
    const touched = file.touched.map(
      ([key, before, after]) => [key, sharing.value(key, before), after] as const,
    );
    chain.set(name, { ...file, touched });
    return file.previous;
  };
  let link = head;
  while (link && link.generation > (base?.generation ?? 0)) {
    link = await follow(`generation-${link.generation}`, link);
  }
  if (base) await follow(`base-${base.generation}`, base);
  return chain;
}

/** The values that an interrupted commit may have replaced. */
async function readStaged(directory: Directory, names: readonly string[], { head }: Manifest) {
  const undo = new Map<string, object>();
  for (const name of names) {
    if (!(numberIn(name, /^generation-(\d+)$/) > (head?.generation ?? 0))) continue;
    try {
      const [staged] = (await readLeaf<GenerationFile>('generation', directory.read(name))).values;
      if (!staged || staged.previous?.checksum !== head?.checksum) continue;
      for (const [key, before] of staged.touched) if (before) undo.set(key, before);
    } catch (error) {
      // Torn while being staged, so no record was touched. If one was, its checksum will tell.
      if (!(error instanceof CorruptionError)) throw error;
    }
  }
  return undo;
}

/** The committed value of each key. */
async function readRecords(
  directory: Directory,
  chain: readonly GenerationFile[],
  undo: ReadonlyMap<string, object>,
): Promise<Map<string, object>> {
  const checksums = new Map<string, number | null>();
  for (const { touched } of chain.toReversed()) {
    for (const [key, , after] of touched) checksums.set(key, after);
  }
  const records = new Map(undo);
  for (const [key, checksum] of checksums) {
    if (checksum === null || undo.has(key)) continue;
    const { values } = await readLeaf<Commit>('segment', directory.read(recordName(key)), checksum);
    records.set(key, replay(values).get(key)!);
  }
  return records;
}

/** Rebuilds the commits, oldest first, by stepping back from the latest state. */
function rewind(chain: readonly GenerationFile[], latest: ReadonlyMap<string, object>): Commit[] {
  const state = new Map<string, object | null>(latest);
  const commits = chain.map(({ touched, previous: _previous, ...stamp }) => {
    const changes = touched.map(([key]): Change => [key, state.get(key) ?? null]);
    for (const [key, before] of touched) state.set(key, before);
    return { ...stamp, changes };
  });
  return commits.toReversed();
}

/**
 * The bytes depend on nothing else, which is why a rollback restores them exactly. That holds
 * across releases too: a record that fits on one line is written as version 1 wrote it.
 */
function record(key: string, value: object): Encoder {
  const pieces = [...piecesOf({ changes: [[key, value]] }, RECORD_UNITS)];
  return new Encoder([header('segment', pieces.length === 1 ? { version: 1 } : {}), ...pieces]);
}

function checksumOf(key: string, value: object): number {
  const lines = record(key, value);
  Array.from(lines);
  return lines.checksum;
}

/** Hashed, so that any key makes a safe name, even where the filesystem ignores case. */
function recordName(key: string): string {
  // Through JSON, because UTF-8 would turn all lone surrogates into one and the same character.
  return `record-${createHash('sha256').update(JSON.stringify(key)).digest('hex').slice(0, 32)}`;
}
