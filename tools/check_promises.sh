#!/usr/bin/env bash
# Builds a released commit, and checks that this checkout keeps the two promises to it: its programs
# still work, and its archives still open.
#
#     tools/check_promises.sh COMMIT NEW-FLZ
set -euo pipefail
checkout=$(realpath "$(dirname "$0")/..")
commit=$1 new=$(realpath "$2")
work=${CARGO_TARGET_DIR:-$checkout/target}/released
rm -rf "$work/old" "$work/mixed" "$work/files"
mkdir -p "$work/old" "$work/mixed" "$work/files"
export CARGO_TARGET_DIR=$work/target

git -C "$checkout" archive "$commit" | tar -xm -C "$work/old"
(cd "$work/old" && cargo build --quiet --locked)
old=$work/old/flz
cp "$CARGO_TARGET_DIR/debug/flz" "$old"

cd "$work/files"
seq -f 'request %g served' 400000 >big
cp "$checkout/samples/server.log" small
for flags in -1 -6 -9 --codec=lzw --codec=lzss; do
  "$old" pack -f "$flags" -o a.flz big small
  echo 'old append' | "$old" append a.flz big
  echo 'new append' | "$new" append a.flz big
  "$new" add a.flz small
  expected() { cat big && printf 'old append\nnew append\n' && cat small; }
  # An archive keeps its version, so the release that made it still reads it.
  for flz in "$old" "$new"; do
    "$flz" verify -q a.flz
    "$flz" cat a.flz | cmp - <(expected)
  done
  "$new" grep -nb -C1 -E '7777|append|timeout' a.flz | cmp - <("$old" grep -nb -C1 -E '7777|append|timeout' a.flz)
  "$new" compact a.flz
  "$new" info a.flz | grep -q 'format version: *2'
  "$new" cat a.flz | cmp - <(expected)
done
"$old" pack --raw -o - big | "$new" cat --raw - | cmp - big

# The release's own tests and benchmarks are programs written against it, through the library and the commands.
cd "$checkout"
git ls-files -z | xargs -0 cp --parents -t "$work/mixed"
cd "$work/mixed"
rm -r tests/it
cp -r "$work/old/tests/it" tests
cp "$work"/old/benches/*.rs benches
cargo check --quiet --locked --benches
# These pin what version 1's bytes are, or that one bad byte loses text.
skipped=(
  every_command_names_the_lines_that_a_bad_byte_costs
  a_search_reports_the_intact_lines_and_then_the_damage
  small_files_pack_nearly_as_well_as_their_concatenation
)
# These expect an error from what now works, or pin the number of bench's rows, or a silence that was wrong.
skipped+=(
  a_failed_copy_of_a_pipe_blames_the_temporary_file
  a_misused_flag_is_told_like_any_other_error
  bench_reports_true_sizes_counts_and_damage
  a_glob_may_name_the_only_member_of_an_archive
  without_lines_to_show_there_is_still_a_summary
)
cargo test --quiet --locked --no-fail-fast --test it -- "${skipped[@]/#/--skip=}"
