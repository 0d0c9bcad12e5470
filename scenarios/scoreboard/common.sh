# What the shell workloads share. Each is run as `sh SCRIPT setup | run | verify`, by `powercut trace`.
# The run stores the records 1, 2, 3 and so on, and prints the number of each that is acknowledged.
set -eu
cd "$POWERCUT_DIR"
acked=$(echo "${POWERCUT_ACKED:-0}" | tail -n 1)

fail() {
  echo "$*" >&2
  exit 1
}

# Waits until a command succeeds, for as long as the process $server lives, and 500 tries at most.
await() {
  tries=0
  until "$@" > /dev/null 2>&1; do
    kill -0 "$server" 2> /dev/null || fail "the server does not start: $(why_not)"
    [ $((tries += 1)) -lt 500 ] || fail 'the server never gets ready'
    sleep 0.01
  done
}
