// lowdb as it is often used: changes are made in memory, and `write` flushes them.
// It keeps that promise under `kill`. It makes no fsync, so under `power-loss` it does not.
import { Low } from 'lowdb';
import { JSONFile } from 'lowdb/node';
import { defineModel, fc } from 'powercut';

export default defineModel({
  name: 'lowdb with flush',
  initial: [],
  async open({ dir }) {
    const db = new Low(new JSONFile(`${dir}/db.json`), { posts: [] });
    await db.read();
    return db;
  },
  read: (db) => db.data.posts,
  operations: {
    add: {
      durable: false,
      input: fc.record({ title: fc.string(), likes: fc.nat(9) }),
      run: (db, post) => db.data.posts.push(post),
      apply: (posts, post) => [...posts, post],
    },
    clear: {
      durable: false,
      run: (db) => (db.data.posts = []),
      apply: () => [],
    },
    flush: { run: (db) => db.write() },
  },
});
