# One etcd member from its first start, on sockets in its own directory.
. "$(dirname "$0")/common.sh"
export ETCDCTL_API=3

ctl() { etcdctl --endpoints unix://client:0 "$@"; }
is_up() { grep -q 'ready to serve client' server.log; }
why_not() { grep -m 1 -E '^(panic|fatal error)| [C] \|' server.log | sed 's/.* C | //'; }
start() {
  etcd --data-dir . --heartbeat-interval 10 --election-timeout 100 \
    --listen-client-urls unix://client:0 --advertise-client-urls unix://client:0 \
    --listen-peer-urls unix://peer:0 --initial-advertise-peer-urls unix://peer:0 \
    --initial-cluster default=unix://peer:0 > server.log 2>&1 &
  server=$!
  trap 'kill -KILL $server 2> /dev/null || :' EXIT
  await is_up
}

case $1 in
run) start && for n in 1 2 3; do ctl put "k$n" "v$n" > /dev/null && echo $n || exit; done ;;
verify)
  start
  [ "$acked" = 0 ] || [ "$(ctl get --prefix k --print-value-only | head -n "$acked")" = "$(seq -f v%g "$acked")" ] ||
    fail 'an acknowledged key is missing'
  ;;
esac
