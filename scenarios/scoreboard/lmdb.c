// LMDB with its default flags, or with WRITEMAP=1 writing through its mapping.
#include <lmdb.h>
#include "records.h"

static MDB_env *env;
static MDB_txn *txn;
static MDB_dbi dbi;

static void check(const char *what, int code) {
  if (code) fail(what, mdb_strerror(code));
}

static void begin(unsigned flags) {
  check("begin", mdb_txn_begin(env, NULL, flags, &txn));
  check("dbi", mdb_dbi_open(txn, NULL, 0, &dbi));
}

static void open_store(void) {
  check("create", mdb_env_create(&env));
  check("open", mdb_env_open(env, ".", setting("WRITEMAP", 0) ? MDB_WRITEMAP : 0, 0644));
}

static void put(int n) {
  MDB_val k = {strlen(key), key}, v = {strlen(value), value};
  begin(0);
  check("put", mdb_put(txn, dbi, &k, &v, 0));
  check("commit", mdb_txn_commit(txn));
  printf("%d\n", n);
}

static void get(void) {
  MDB_val k = {strlen(key), key}, v = {0, NULL};
  begin(MDB_RDONLY);
  int code = mdb_get(txn, dbi, &k, &v);
  if (code != MDB_NOTFOUND) check("get", code);
  expect(v.mv_data, v.mv_size);
  mdb_txn_abort(txn);
}

static void close_store(void) { mdb_env_close(env); }
