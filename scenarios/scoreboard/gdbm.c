// GDBM with its default flags, and `gdbm_sync` after each store. It is recovered where it asks for that.
#include <gdbm.h>
#include "records.h"

static GDBM_FILE db;

static void open_store(void) {
  db = gdbm_open("db", 0, GDBM_WRCREAT, 0644, NULL);
  if (!db) fail("open", gdbm_strerror(gdbm_errno));
  if (gdbm_needs_recovery(db) && gdbm_recover(db, NULL, 0)) fail("recover", gdbm_strerror(gdbm_errno));
}

static void put(int n) {
  datum k = {key, strlen(key)}, v = {value, strlen(value)};
  if (gdbm_store(db, k, v, GDBM_REPLACE) || gdbm_sync(db)) fail("store", gdbm_strerror(gdbm_errno));
  printf("%d\n", n);
}

static void get(void) {
  datum found = gdbm_fetch(db, (datum){key, strlen(key)});
  if (!found.dptr && gdbm_errno != GDBM_ITEM_NOT_FOUND) fail("fetch", gdbm_strerror(gdbm_errno));
  expect(found.dptr, found.dsize);
  free(found.dptr);
}

static void close_store(void) { gdbm_close(db); }
