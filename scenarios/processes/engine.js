// The reference engine in several processes. `wal` and `manifest` refuse a second writer. On `cas` a
// second writer fences the first, so a process that finds itself fenced opens the store again.
import { FencedError, open } from 'powercut/engine';

/** How often a call may be fenced before it gives up. */
const TRIES = 20;

export const engineIn = (processes, protocol) => ({
  name: `engine on ${protocol}, in ${processes} processes`,
  processes,
  async open({ dir, objects }) {
    const options = { protocol, finalizer: false, ...(protocol === 'cas' ? { objects } : { dir }) };
    let store = await open(options);
    let last = Promise.resolve();

    async function commit(operations) {
      for (let tries = 1; ; tries++) {
        try {
          return (await store.transact(operations)).release();
        } catch (error) {
          if (!(error instanceof FencedError) || tries === TRIES) throw error;
          await new Promise((resolve) => setTimeout(resolve, Math.random() * 100));
          await store.close().catch(() => {});
          store = await open(options);
        }
      }
    }
    const inTurn = (work) => (last = last.catch(() => {}).then(work));
    const add = (id, data) => commit([{ op: 'add', id, type: 'value', data }]);

    return {
      put: (key, value) => inTurn(() => add(key, value)),
      get: (key) =>
        inTurn(async () => {
          // A fenced writer reads the past. Only a commit shows that this one is not fenced.
          if (protocol === 'cas') await add('mark', Math.random());
          return (await store.get(key))?.data;
        }),
      close: () => store.close(),
    };
  },
});
