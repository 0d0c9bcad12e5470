/** A shipment carries commits to another store. Its first commit is one that both already have. */
import type { Commit } from './core/commit.js';
import type { History } from './core/history.js';
import { holds, type View } from './core/view.js';
import type { Plan } from './core/writer.js';
import { GenerationConflictError, InvalidInputError } from './errors.js';
import { encodeLeaf, LeafDecoder } from './format/sealed.js';
import { Sharing } from './format/sharing.js';
import { LIMITS, refuse } from './input.js';

interface Trailer {
  /** Whether the first commit holds a whole state, so that an empty store can start from it. */
  readonly fromBase: boolean;
}

export function encodeShipment(history: History, after: number): Uint8Array {
  const commits = [history.resolve(after), ...history.between(after, Infinity)];
  const trailer: Trailer = { fromBase: after === history.horizon };
  const [leaf, chunks] = [encodeLeaf('shipment', [...commits, trailer]), [] as Buffer[]];
  for (const chunk of leaf) {
    chunks.push(chunk);
    if (leaf.sizeBytes > LIMITS.shipmentBytes) {
      throw new InvalidInputError(
        `A shipment holds at most ${LIMITS.shipmentBytes} bytes: ship more often`,
      );
    }
  }
  return Buffer.concat(chunks);
}

/** The plan that brings `history` level with a shipment. Commits that it has are skipped. */
export function planShipment(history: History, bytes: Uint8Array): Plan {
  if (!(bytes instanceof Uint8Array)) refuse('The shipment', 'a Uint8Array', bytes);
  const sharing = new Sharing(history.view(Infinity).get);
  const leaf = new LeafDecoder<Commit | Trailer>('shipment', 'The shipment', (value) =>
    'changes' in value ? sharing.commit(value) : value,
  );
  leaf.add(bytes);
  const values = leaf.finish();
  const trailer = values.pop();
  if (!trailer || !('fromBase' in trailer)) throw leaf.lines.brokenOff();
  const commits = values as Commit[];

  return (view, last) => {
    const fresh = commits.filter(({ generation }) => generation > last.generation);
    if (last.generation === 0 && trailer.fromBase) return fresh;
    const shared = commits[commits.length - fresh.length - 1];
    if (!shared) throw new GenerationConflictError(commits[0]!.generation, last.generation);

    if (shared.generation === last.generation) {
      if (shared.timestamp === last.timestamp && leaves(shared, view)) return fresh;
    } else if (fresh.length === 0) {
      // An old shipment, delivered again. It can be compared only while its generation is kept.
      const { generation } = shared;
      const kept = generation >= history.horizon && generation <= history.head.generation;
      if (!kept || leaves(shared, history.view(generation))) return [];
    }
    throw new InvalidInputError(
      `The shipment is from a history that differs from this store's by generation ${last.generation}`,
    );
  };
}

function leaves({ changes }: Commit, view: View): boolean {
  return changes.every((change) => holds(view, change));
}
