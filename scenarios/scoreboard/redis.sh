# Redis with an append-only file that is synced at each write. With RECORD=user, the records are
# users, and each is saved with ACL SAVE.
. "$(dirname "$0")/common.sh"

cli() { redis-cli -s socket "$@"; }
ok() { [ "$(cli "$@")" = OK ]; }
is_up() { [ "$(cli ping)" = PONG ]; }
why_not() { grep ' # ' server.log | grep -v WARNING | tail -n 1 | cut -d '#' -f 2-; }
start() {
  redis-server --port 0 --unixsocket socket --dir . --save '' --aclfile "$PWD/users.acl" \
    --appendonly yes --appendfsync always --logfile server.log &
  server=$!
  trap 'kill -KILL $server 2> /dev/null || :' EXIT
  await is_up
}

case $1:${RECORD:-key} in
setup:*) touch users.acl && start ;;
run:key) start && for n in 1 2 3; do ok set "k$n" "v$n" && echo $n || exit; done ;;
run:user) start && for n in 1 2 3; do ok acl setuser "u$n" on && ok acl save && echo $n || exit; done ;;
verify:key)
  start
  for n in $(seq "$acked"); do [ "$(cli get "k$n")" = "v$n" ] || fail 'an acknowledged key is missing'; done
  ;;
verify:user)
  start
  for n in $(seq "$acked"); do cli acl users | grep -qx "u$n" || fail 'a saved user is missing'; done
  ;;
esac
