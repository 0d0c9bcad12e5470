# Mercurial with its defaults. After a crash it asks for `hg recover`, which the verifier runs.
. "$(dirname "$0")/common.sh"
export HGPLAIN=1 HGRCPATH=/dev/null HGUSER=a

commit() { echo "$1" > "f$1" && hg commit -qAm "$1"; }

case $1 in
setup) hg init && commit 0 ;;
run) commit 1 >&2 && echo 1 ;;
verify)
  [ ! -e .hg/store/journal ] || hg recover -q
  hg verify -q
  [ "$acked" = 0 ] || [ "$(hg cat -r tip f1)" = 1 ] || fail 'an acknowledged commit is missing'
  ;;
esac
