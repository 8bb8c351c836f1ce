#!/bin/bash
# Adds the golden archives that the current format version lacks. One that exists is never made
# again: it stands for the files that users already have.
#
#     tests/golden/make.sh target/release/flz
set -euo pipefail
flz=$(realpath "$1")
golden=$(dirname "$(realpath "$0")")
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"
mkdir d
cp "$golden/text.txt" d
: >d/empty
echo removed >d/removed
ln -s text.txt d/link
version=$("$flz" pack -o - d | "$flz" info - | awk '/^format version/ { print $3 }')
mkdir -p "$golden/v$version"

# make NAME PACK-ARGUMENTS...: a pack, an append and a removal.
make() {
    local archive=$golden/v$version/$1.flz
    [ -e "$archive" ] && return
    "$flz" pack -o new.flz "${@:2}" d
    echo 'one more line' | "$flz" append new.flz d/text.txt
    "$flz" remove new.flz d/removed
    mv new.flz "$archive"
}

for spec in lzw-learned lzw lzw,bits=9 lzw,bits=24 lzw,bits=10,codes=variable,full=reset lzw,codes=phase-in \
    lzw,bits=10,parse=flexible lzw,bits=10,parse=fpa lzss lzss,bits=18 lzss,codes=variable lzss,bits=18,codes=variable \
    lzss-wide lzss-wide,symbol-bits=9 lz77 lz77,window-bits=20,length-bits=7 compress compress,bits=10 \
    lzw-learned,templates=never lzw-learned,templates=always lzw,codes=aligned lzss,codes=variable,shortest=2; do
    make "$(tr ,= _- <<<"$spec")" --codec "$spec"
done
make lzw-learned_level-9 -9

# The same members in one go, through a pipe.
echo 'one more line' >>d/text.txt
rm d/removed
[ -e "$golden/v$version/streamed.flz" ] || "$flz" pack -o - d >"$golden/v$version/streamed.flz"

# stamped LINES FORMAT: made-up lines with a stamp each, and now and then an identifier.
stamped() {
    seq -f @%.0f 1714521600 $((1714521600 + $1 - 1)) | LC_ALL=C date -u -f - "+$2" | awk -v seed="$1" '
        BEGIN { srand(seed); split("served refused évincé retried queued dropped", verbs) }
        { id = rand() < 0.03 ? sprintf(" id=%07x%07x port=%06d", rand() * 2^28, rand() * 2^28, rand() * 1e6) : "" }
        { sub(/MESSAGE/, verbs[1 + int(rand() * 6)] " " int(rand() * 99) id); print }'
}

# Enough text for many pieces, a filter and parity, with each style of stamp.
large=$golden/large/v$version.flz
[ -e "$large" ] && exit
mkdir -p logs "$golden/large"
stamped 85000 '%FT%TZ gateway: request MESSAGE' >logs/iso
number=0
for format in '%Y/%m/%d %T' '%b %e %T' 'h - - [%d/%b/%Y:%T %z]' '%c' 'I%m%d %T.000001' '%y/%m/%d %T' '%m-%d %T.811' %s \
    time=%FT%TZ ts=%s 'timestamp=%FT%T+02:00'; do
    stamped 200 "$format MESSAGE" >logs/style$((++number))
done
stamped 200 '{"log":"MESSAGE","@timestamp":"%FT%TZ"}' >logs/json
touch -d 2024-05-03 logs/*
"$flz" pack -o "$large" logs
stamped 30000 '%FT%TZ gateway: request MESSAGE' >logs/text-in-chapters
touch -d 2024-05-03 logs/text-in-chapters
"$flz" add --codec lzw-learned,templates=never "$large" logs/text-in-chapters
