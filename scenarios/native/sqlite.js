// better-sqlite3 behind the adapter contract. The files beside this one choose its pragmas.
import Database from 'better-sqlite3';

export function sqlite(name, ...pragmas) {
  return {
    name,
    native: true,
    // The index of the write-ahead log is shared memory, which SQLite rebuilds.
    scratch: ['-shm'],
    open({ dir }) {
      const db = new Database(`${dir}/data.db`);
      try {
        for (const pragma of pragmas) db.pragma(pragma);
        db.exec('CREATE TABLE IF NOT EXISTS kv (key TEXT PRIMARY KEY, value TEXT)');
        return storeOn(db);
      } catch (error) {
        db.close();
        throw error;
      }
    },
  };
}

function storeOn(db) {
  const get = db.prepare('SELECT value FROM kv WHERE key = ?').pluck();
  const put = db.prepare('REPLACE INTO kv VALUES (?, ?)');
  const remove = db.prepare('DELETE FROM kv WHERE key = ?');
  return {
    get: (key) => get.get(key),
    put: (key, value) => put.run(key, value),
    delete: (key) => remove.run(key),
    batch: db.transaction((writes) => {
      for (const { type, key, value } of writes) {
        if (type === 'put') put.run(key, value);
        else remove.run(key);
      }
    }),
    close: () => db.close(),
  };
}
