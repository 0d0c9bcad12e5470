/** Holds one replica's documents, and all that can be asked about them, to its log in the model. */
import type { Document, Replica } from '../../../engine/index.js';
import type { Client } from '../../model/driver.js';
import type { Engine } from '../engine.js';
import {
  documentsOf,
  inCausalOrder,
  type Model,
  nameOf,
  sampleValue,
  type Write,
} from './model.js';
import type { Workload } from './workload.js';

type Judge = Client<Workload, Model, Engine>;

export function checkDocuments(client: Judge, replica: Replica, log: readonly Write[]): void {
  const expected = documentsOf(log);
  const keys = expected.map(({ key }) => key);
  const writesOf = (key: string): Write[] => inCausalOrder(log.filter((one) => one.key === key));
  const written = [...new Set(log.map(({ key }) => key))];
  const rivalled = written.filter(
    (key) => new Set(writesOf(key).map((one) => one.replica)).size > 1,
  );

  const found = winners(replica.query().execute());
  client.expect('last-writer-wins', replica.name, winners(expected), found, rivalled.length > 0);
  if (rivalled.some((key) => !keys.includes(key))) client.life.probe('delete-beat-put');

  const firstTwo = replica.query().limit(2).execute();
  const listed = [replica.keys(), firstTwo.map(({ key }) => key)];
  const what = 'the keys, and the first two';
  client.expect('sorted-retrieval', what, [keys, keys.slice(0, 2)], listed, keys.length > 1);

  for (const { key, sample } of expected) {
    const value = [sampleValue(client.means, sample!)];
    client.expect('exact-values', `${key} on ${replica.name}`, value, [replica.get(key)?.value]);
  }
  for (const key of written) {
    const [writes, traced] = [writesOf(key).map(nameOf), replica.provenance(key).map(nameOf)];
    client.expect('provenance', `the writes of ${key}`, writes, traced, writes.length > 1);
  }
  if (log.length === 0) return;
  const middle = Math.ceil(Math.max(...log.map(({ causalEvent }) => causalEvent)) / 2);
  const early = log.filter(({ causalEvent }) => causalEvent <= middle);
  const [due, then] = [winners(documentsOf(early)), winners(replica.stateAtEvent(middle))];
  client.expect('state-at-event', `event ${middle}`, due, then, early.length < log.length);
}

/** Tries the laws on the first events of a key, and on a twin of one that differs only in its hash. */
export function checkMergeLaws(client: Judge, of: Replica, key: string): void {
  const merge = client.means.mergeDocuments;
  const events = of
    .provenance(key)
    .slice(0, 3)
    .map(({ causalEvent, replica, hash, version }) => ({ causalEvent, replica, hash, version }));
  const all = events[0] ? [...events, { ...events[0], hash: '0' }] : [];
  for (const [i, a] of all.entries()) {
    client.expect('merge-laws', `${nameOf(a)} merged with itself`, a, merge(a, a), false);
    for (const b of all.slice(i + 1)) {
      const [pair, c] = [`${nameOf(a)} and ${nameOf(b)}`, all.at(i - 1)!];
      const isTie = a.causalEvent === b.causalEvent;
      client.expect('merge-laws', `${pair}, merged either way`, merge(a, b), merge(b, a), isTie);
      const grouped = `${pair} and ${nameOf(c)}, grouped either way`;
      client.expect('merge-laws', grouped, merge(merge(a, b), c), merge(a, merge(b, c)), false);
    }
  }
}

function winners(documents: readonly (Write | Document)[]): object {
  return Object.fromEntries(
    documents.map((one) => [one.key, { write: nameOf(one), version: one.version }]),
  );
}
