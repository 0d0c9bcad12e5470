import Datastore from '@seald-io/nedb';

export default {
  name: 'nedb',
  async open({ dir }) {
    const db = new Datastore({ filename: `${dir}/data.db` });
    await db.loadDatabaseAsync();
    return {
      get: async (key) => (await db.findOneAsync({ _id: key }))?.value,
      put: (key, value) => db.updateAsync({ _id: key }, { _id: key, value }, { upsert: true }),
      delete: (key) => db.removeAsync({ _id: key }),
      compact: () => db.compactDatafileAsync(),
    };
  },
};
