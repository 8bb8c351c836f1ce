#!/usr/bin/env bash
# Checks the two promises against each released commit: its archives open whole and take appends, and the last
# release's documented examples still run. A released program must also leave an archive of today's format alone.
#
#     tools/check_promises.sh COMMIT...     oldest first
set -euo pipefail
checkout=$(realpath "$(dirname "$0")/..")
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$checkout/target}
work=$CARGO_TARGET_DIR/released
new=$CARGO_TARGET_DIR/debug/flz

# build COMMIT: leaves its source and its program in $work/COMMIT.
build() {
  [[ -x $work/$1/flz ]] && return
  mkdir -p "$work/$1"
  git -C "$checkout" archive "$1" | tar -xm -C "$work/$1"
  (cd "$work/$1" && CARGO_TARGET_DIR=$work/target CARGO_PROFILE_DEV_OPT_LEVEL=0 cargo build --quiet --locked)
  cp "$work/target/debug/flz" "$work/$1/flz"
}

# refuses OLD ARCHIVE: the old program fails on it, and changes no byte.
refuses() {
  cp "$2" before
  for command in "append $2 big" "repair $2" "compact $2" "cat $2"; do
    # shellcheck disable=SC2086
    if echo more | "$1" $command >/dev/null 2>&1; then
      echo "$1 $command succeeded on an archive that it cannot read" >&2
      return 1
    fi
    cmp before "$2"
  done
}

check_archives() {
  local old=$work/$1/flz
  seq -f 'request %g served' 100000 >big
  cp "$checkout/samples/server.log" small
  for flags in -1 -6 -9 --codec=lzw --codec=lzss; do
    "$old" pack -f "$flags" -o a.flz big small
    echo 'old append' | "$old" append a.flz big
    "$new" verify -q a.flz
    "$new" cat a.flz | cmp - <("$old" cat a.flz)
    "$new" grep -nb -C1 -E '7777|append|timeout' a.flz | cmp - <("$old" grep -nb -C1 -E '7777|append|timeout' a.flz)

    echo 'new append' | "$new" append a.flz big
    expected() { cat big && printf 'old append\nnew append\n' && cat small; }
    "$new" verify -q a.flz
    "$new" cat a.flz | cmp - <(expected)
    refuses "$old" a.flz
    "$new" compact a.flz
    "$new" cat a.flz | cmp - <(expected)
    refuses "$old" a.flz
  done
  "$old" pack --raw -o - big | "$new" cat --raw - | cmp - big
}

check_examples() {
  local manual=$work/$1 pages
  pages=$(cd "$manual/docs" && grep -rl '^```console' .)
  FLZ_MANUAL=$manual FLZ_PAGES=$pages cargo test --quiet --locked --manifest-path "$checkout/Cargo.toml" --test it -- \
    --exact recipes::the_pages_give_what_they_show | tee passed
  grep -q 'ok\. 1 passed' passed

  # The README's commands, but for the one that needs a bucket.
  cp "$manual/samples/server.log" big.log
  seq -f '2024-05-01T12:00:00Z request %g served' 2000 >>big.log
  mkdir logs
  { date -u '+%FT%TZ Error: timeout'; cat big.log; } | gzip >logs/app.log.gz
  sed -n '/^flz pack big.log/,/^```/p' "$manual/README.md" | grep '^flz\|| flz' | grep -v s3:// >commands
  (($(wc -l <commands) > 10))
  PATH=$(dirname "$new"):$PATH bash -e commands >/dev/null

  # The library's examples, from the README and the doc comments.
  { cat "$manual/README.md"; grep -rh '^ */// ' "$manual/src" | sed 's|^ */// ||' | sed -n '/^```/,/^```/p'; } >examples.md
  mkdir -p examples/src
  printf '#![doc = include_str!("../../examples.md")]\n' >examples/src/lib.rs
  cat >examples/Cargo.toml <<END
package = { name = "examples", edition = "2024" }
dependencies = { flz = { path = "$checkout", default-features = false }, tempfile = "3" }
workspace = {}
END
  cp "$checkout/Cargo.lock" examples
  CARGO_TARGET_DIR=$work/target cargo test --quiet --manifest-path examples/Cargo.toml --doc | tee passed
  grep -qE 'ok\. [1-9][0-9]* passed' passed
}

cargo build --quiet --locked --manifest-path "$checkout/Cargo.toml"
files=$(mktemp -d)
trap 'rm -rf "$files"' EXIT
cd "$files"
for commit; do
  build "$commit"
  check_archives "$commit"
done
check_examples "${!#}"
