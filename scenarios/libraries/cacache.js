import cacache from 'cacache';

export default {
  name: 'cacache',
  open: ({ dir }) => ({
    async get(key) {
      try {
        return (await cacache.get(dir, key)).data.toString();
      } catch (error) {
        // This is how cacache reports a miss.
        if (error.code !== 'ENOENT') throw error;
      }
    },
    put: (key, value) => cacache.put(dir, key, value),
    delete: (key) => cacache.rm.entry(dir, key),
  }),
};
