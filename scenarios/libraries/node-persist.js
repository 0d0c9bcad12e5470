import nodePersist from 'node-persist';

export default {
  name: 'node-persist',
  async open({ dir }) {
    const storage = nodePersist.create({ dir });
    await storage.init();
    return {
      get: (key) => storage.getItem(key),
      put: (key, value) => storage.setItem(key, value),
      delete: (key) => storage.removeItem(key),
    };
  },
};
