import { create } from 'flat-cache';

export default {
  name: 'flat-cache',
  open({ dir }) {
    const cache = create({ cacheDir: dir, cacheId: 'cache' });
    return {
      get: (key) => cache.get(key),
      put(key, value) {
        cache.set(key, value);
        cache.save();
      },
    };
  },
};
