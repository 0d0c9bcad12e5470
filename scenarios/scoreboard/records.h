// What the C workloads share. Each is run as `PROGRAM setup | run | verify`, by `powercut trace`.
// The run stores the records 0, 1, 2 and so on, and prints the number of each that it has made durable.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char key[16], value[1024];

static void fail(const char *what, const char *why) {
  fprintf(stderr, "%s: %s\n", what, why);
  exit(1);
}

static int setting(const char *name, int otherwise) {
  return getenv(name) ? atoi(getenv(name)) : otherwise;
}

// Sets `key` and `value` to those of a record.
static void record(int n) {
  static int bytes;
  if (!bytes) bytes = setting("VALUE_BYTES", 600) % sizeof value;
  snprintf(key, sizeof key, "%08d", n);
  memset(value, 'a' + n % 26, bytes);
}

// Fails unless what was found for the present record is its value.
static void expect(const void *found, size_t length) {
  if (!found) fail(key, "an acknowledged record is missing");
  if (length != strlen(value) || memcmp(found, value, length)) fail(key, "the value is wrong");
}

// How many records must be there.
static int acknowledged(void) {
  int count = 0;
  for (int n; scanf("%d", &n) == 1;) count = n + 1;
  return count;
}

static void open_store(void), put(int n), get(void), close_store(void);

int main(int argc, char **argv) {
  const char *dir = getenv("POWERCUT_DIR");
  if (argc != 2 || !dir || chdir(dir)) fail(argv[0], "give setup, run or verify, and set POWERCUT_DIR");
  int puts = strcmp(argv[1], "run") ? 0 : setting("RECORDS", 10);
  int gets = strcmp(argv[1], "verify") ? 0 : acknowledged();
  open_store();
  for (int n = 0; n < puts; n++) record(n), put(n);
  for (int n = 0; n < gets; n++) record(n), get();
  close_store();
}
