import { Low } from 'lowdb';
import { JSONFile } from 'lowdb/node';

export default {
  name: 'lowdb',
  async open({ dir }) {
    const db = new Low(new JSONFile(`${dir}/db.json`), {});
    await db.read();
    return {
      get: (key) => db.data[key],
      put: (key, value) => db.update((data) => (data[key] = value)),
    };
  },
};
