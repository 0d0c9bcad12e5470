# SQLite with its default synchronous=FULL. JOURNAL is its journal_mode.
. "$(dirname "$0")/common.sh"

case $1 in
setup) sqlite3 db "PRAGMA journal_mode = $JOURNAL; CREATE TABLE t (n INTEGER PRIMARY KEY, v TEXT)" ;;
run)
  for n in 1 2 3 4 5; do echo "INSERT INTO t VALUES ($n, hex(zeroblob(900))); SELECT $n;"; done |
    sqlite3 -bail -list db
  ;;
verify)
  found=$(sqlite3 db "PRAGMA integrity_check; SELECT count(*) FROM t WHERE n <= $acked AND v = hex(zeroblob(900))")
  [ "$(echo $found)" = "ok $acked" ] || fail "an acknowledged row is missing, or the file is damaged: $found"
  ;;
esac
