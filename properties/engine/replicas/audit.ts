/** Holds one replica's documents, and all that can be asked about them, to its log in the model. */
import type { Document, Replica } from '../../../engine/index.js';
import type { Engine } from '../engine.js';
import type { Referee } from '../../model/referee.js';
import {
  documentsOf,
  inCausalOrder,
  type Model,
  nameOf,
  sampleValue,
  type Write,
} from './model.js';

export function checkDocuments(
  referee: Referee<Model>,
  engine: Engine,
  replica: Replica,
  log: readonly Write[],
): void {
  const expected = documentsOf(log);
  const keys = expected.map(({ key }) => key);
  const found = replica.query().execute();
  const writesOf = (key: string): Write[] =>
    inCausalOrder(log.filter((write) => write.key === key));
  const written = [...new Set(log.map(({ key }) => key))];
  const rivalled = written.filter(
    (key) => new Set(writesOf(key).map((write) => write.replica)).size > 1,
  );

  const winners = (documents: readonly (Write | Document)[]): object =>
    Object.fromEntries(
      documents.map((one) => [one.key, { write: nameOf(one), version: one.version }]),
    );
  referee.expect(
    'last-writer-wins',
    `${replica.name}`,
    winners(expected),
    winners(found),
    rivalled.length > 0,
  );
  if (rivalled.some((key) => !keys.includes(key))) referee.life.probe('delete-beat-put');
  const firstTwo = replica
    .query()
    .limit(2)
    .execute()
    .map(({ key }) => key);
  referee.expect(
    'sorted-retrieval',
    'the keys, and the first two',
    [keys, keys.slice(0, 2)],
    [replica.keys(), firstTwo],
    keys.length > 1,
  );
  for (const { key, sample } of expected) {
    referee.expect(
      'exact-values',
      `${key} on ${replica.name}`,
      [sampleValue(engine, sample!)],
      [replica.get(key)?.value],
    );
  }
  for (const key of written) {
    referee.expect(
      'provenance',
      `the writes of ${key}`,
      writesOf(key).map(nameOf),
      replica.provenance(key).map(nameOf),
      writesOf(key).length > 1,
    );
  }
  if (log.length === 0) return;
  const middle = Math.ceil(Math.max(...log.map(({ causalEvent }) => causalEvent)) / 2);
  const early = log.filter(({ causalEvent }) => causalEvent <= middle);
  referee.expect(
    'state-at-event',
    `the state at event ${middle}`,
    winners(documentsOf(early)),
    winners(replica.stateAtEvent(middle)),
    early.length < log.length,
  );
}

/** On the events of each key, and on a twin of one that differs only in its hash. */
export function checkMergeLaws(
  referee: Referee<Model>,
  { mergeDocuments: merge }: Engine,
  replica: Replica,
  key: string,
): void {
  const events = replica
    .provenance(key)
    .slice(0, 3)
    .map(({ causalEvent, replica: name, hash, version }) => ({
      causalEvent,
      replica: name,
      hash,
      version,
    }));
  if (events.length === 0) return;
  const all = [...events, { ...events[0]!, hash: '0' }];
  for (const [i, a] of all.entries()) {
    referee.expect('merge-laws', `${nameOf(a)} merged with itself`, a, merge(a, a), false);
    for (const b of all.slice(i + 1)) {
      const [pair, c] = [`${nameOf(a)} and ${nameOf(b)}`, all.at(i - 1)!];
      referee.expect(
        'merge-laws',
        `${pair}, merged either way`,
        merge(a, b),
        merge(b, a),
        a.causalEvent === b.causalEvent,
      );
      referee.expect(
        'merge-laws',
        `${pair} and ${nameOf(c)}, grouped either way`,
        merge(merge(a, b), c),
        merge(a, merge(b, c)),
        false,
      );
    }
  }
}
