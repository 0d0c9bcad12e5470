# PostgreSQL with its default durability, small log segments, and a socket in its own directory.
. "$(dirname "$0")/common.sh"
PATH=$(ls -d /usr/lib/postgresql/*/bin | tail -n 1):$PATH
export PGDATA=$PWD/data PGHOST=$PWD LC_ALL=C

# The server refuses to run as root.
as_owner=
[ "$(id -u)" != 0 ] || as_owner='setpriv --reuid postgres --regid postgres --init-groups'
single() { $as_owner postgres --single postgres; }
why_not() { :; }

case $1 in
setup)
  [ -z "$as_owner" ] || chown postgres: .
  $as_owner initdb --no-sync --wal-segsize=1 --auth=trust
  printf '%s\n' "listen_addresses = ''" 'shared_buffers = 2MB' >> data/postgresql.conf
  echo 'CREATE TABLE t (n int PRIMARY KEY, v text)' | single
  ;;
run)
  $as_owner postgres -k "$PWD" > /dev/null &
  server=$!
  trap 'kill -INT $server; wait' EXIT
  await $as_owner pg_isready
  for n in 1 2 3 4; do
    printf '%s\n' "INSERT INTO t VALUES ($n, repeat('x', 900));" "SELECT $n;"
    [ $n != 2 ] || echo 'CHECKPOINT;'
  done | $as_owner psql -qAtX -v ON_ERROR_STOP=1 -P pager=off postgres
  ;;
verify)
  found=$(echo "SELECT count(*) FROM t WHERE n <= $acked AND v = repeat('x', 900)" | single)
  case $found in *"count = \"$acked\""*) ;; *) fail 'an acknowledged row is missing' ;; esac
  ;;
esac
