import sqlite from 'node-sqlite3-wasm';

export default {
  name: 'node-sqlite3-wasm',
  open({ dir }) {
    const db = new sqlite.Database(`${dir}/data.db`);
    try {
      db.exec('CREATE TABLE IF NOT EXISTS kv (key TEXT PRIMARY KEY, value TEXT)');
    } catch (error) {
      db.close();
      throw error;
    }
    const put = (key, value) => db.run('REPLACE INTO kv VALUES (?, ?)', [key, value]);
    const remove = (key) => db.run('DELETE FROM kv WHERE key = ?', [key]);
    return {
      get: (key) => db.get('SELECT value FROM kv WHERE key = ?', [key])?.value,
      put,
      delete: remove,
      batch(writes) {
        db.exec('BEGIN');
        try {
          for (const { type, key, value } of writes) {
            if (type === 'put') put(key, value);
            else remove(key);
          }
          db.exec('COMMIT');
        } finally {
          if (db.inTransaction) db.exec('ROLLBACK');
        }
      },
      close: () => db.close(),
    };
  },
};
