# Git with its defaults.
. "$(dirname "$0")/common.sh"
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1

commit() { echo "$1" > "f$1" && git add "f$1" && git -c user.name=a -c user.email=a@example.com commit -qm "$1"; }

case $1 in
setup) git init -q --template= && commit 0 ;;
run) commit 1 >&2 && echo 1 ;;
verify)
  git fsck --full --no-dangling
  [ "$(git rev-list --count HEAD)" -gt "$acked" ] || fail 'an acknowledged commit is missing'
  ;;
esac
