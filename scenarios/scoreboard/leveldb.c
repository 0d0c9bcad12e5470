// LevelDB with its default options. Of every SYNC_EVERY puts, the last is synced.
#include <leveldb/c.h>
#include "records.h"

static leveldb_t *db;
static leveldb_writeoptions_t *writing;
static leveldb_readoptions_t *reading;
static char *error;

static void open_store(void) {
  leveldb_options_t *options = leveldb_options_create();
  leveldb_options_set_create_if_missing(options, 1);
  db = leveldb_open(options, "db", &error);
  if (error) fail("open", error);
  writing = leveldb_writeoptions_create();
  reading = leveldb_readoptions_create();
}

static void put(int n) {
  int syncs = (n + 1) % setting("SYNC_EVERY", 1) == 0;
  leveldb_writeoptions_set_sync(writing, syncs);
  leveldb_put(db, writing, key, strlen(key), value, strlen(value), &error);
  if (error) fail("put", error);
  if (syncs) printf("%d\n", n);
}

static void get(void) {
  size_t length;
  char *found = leveldb_get(db, reading, key, strlen(key), &length, &error);
  if (error) fail("get", error);
  expect(found, length);
  leveldb_free(found);
}

static void close_store(void) { leveldb_close(db); }
