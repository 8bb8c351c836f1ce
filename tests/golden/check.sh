#!/bin/bash
# Reads and searches every golden archive with a program that the tests cannot start themselves, as under an emulator.
#
#     tests/golden/check.sh qemu-aarch64 -L /usr/aarch64-linux-gnu flz
set -euo pipefail
golden=$(dirname "$(realpath "$0")")
text() { cat "$golden/text.txt" && echo 'one more line'; }
for archive in "$golden"/v*/*.flz; do
    "$@" verify -q "$archive"
    "$@" cat "$archive" d/text.txt | cmp - <(text)
    for pattern in timeout '[0-9]{3}$|more'; do
        "$@" grep -hnbE --include=text.txt "$pattern" "$archive" | cmp - <(text | grep -nbE "$pattern")
    done
done
# Enough text for runs, a filter and parity.
numbers() { seq -f 'request %g served' 300000; }
numbers | "$@" pack -1 -o - - | "$@" grep -n 7777 | cmp - <(numbers | grep -n 7777)
