import { expect, test } from 'vitest';
import { memoryFileSystem } from '../fs-fault/storage/memory-file-system.js';
import { CorruptionError, GenerationCompactedError, GenerationConflictError } from './index.js';
import { commit, everything, openStore, PROTOCOLS, put } from './testing/helpers.js';

test.each(PROTOCOLS)('a %s follower reaches the same versions', async (protocol) => {
  const fs = memoryFileSystem();
  const [leader, follower] = [await openStore(), await openStore({ fs, protocol })];
  await commit(leader, put('a'), put('b'), { op: 'relate', from: 'a', to: 'b', type: 't' });
  await commit(leader, put('a', 2));
  await leader.compactHistory();
  await expect(leader.exportLog(0)).rejects.toThrow(GenerationCompactedError);
  const first = await leader.exportLog();
  expect(await follower.applyLog(first)).toBe(2);

  await leader.transact([{ op: 'remove', id: 'b' }], { meta: { by: 'leader' } });
  const second = await leader.exportLog(follower.generation());
  for (const shipment of [second, first, second]) expect(await follower.applyLog(shipment)).toBe(3);
  await follower.close();
  expect(await everything(await openStore({ fs }))).toEqual(await everything(leader));
});

test('a shipment is refused after a gap, on another history, or when damaged', async () => {
  const [leader, follower] = [await openStore(), await openStore()];
  for (const n of [1, 2]) await commit(leader, put('a', n));
  await expect(follower.applyLog(await leader.exportLog(1))).rejects.toThrow(
    GenerationConflictError,
  );
  const shipment = await leader.exportLog();
  for (let length = 0; length < shipment.length; length++) {
    await expect(follower.applyLog(shipment.subarray(0, length))).rejects.toThrow(CorruptionError);
  }
  await commit(follower, put('a', 'own'));
  await expect(follower.applyLog(shipment)).rejects.toThrow('differs');
  expect(follower.generation()).toBe(1);
});
