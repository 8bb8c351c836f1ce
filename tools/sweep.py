#!/usr/bin/env python3
"""Looks for cliffs: varies the number of patterns, the length of lines and the number of members, and prints Markdown.

Each figure is flz's processor time over that of ripgrep on the plain text. PROSE is a text of some tens of megabytes.
"""

import argparse
import random
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from timing import print_table, timed

PATTERN_COUNTS = [3, 20, 150, 1000]
LINE_BYTES = [4, 16, 80, 2000, 100_000, 1_000_000, 20_000_000]
MEMBER_COUNTS = [1, 100, 1000, 10_000, 50_000]

# Each makes a pattern of two words.
LISTS: list[tuple[str, list[str], Callable[[str, str], str]]] = [
    ("words", ["-c"], lambda word, _: word),
    ("words, `-i`", ["-c", "-i"], lambda word, _: word),
    ("`WORDs?`, `-w`", ["-c", "-w"], lambda word, _: f"{word}s?"),
    ("`WORD.*WORD`", ["-c"], lambda word, other: f"{word}.*{other}"),
    ("`WORD [a-z]+`, `-o`", ["-o"], lambda word, _: f"{word} [a-z]+"),
    ("classes only", ["-c"], lambda word, other: f"[{word[:2]}]{word[2]}.{{2,5}}[{other[:2]}]{other[2]}[a-m]"),
]


class Sweep:
    def __init__(self, flz: str, runs: int, folder: Path) -> None:
        self.flz, self.runs, self.folder = flz, runs, folder

    def pack(self, text: Path) -> None:
        subprocess.run([self.flz, "pack", "-f", "-o", f"{text}.flz", text], check=True)

    def write(self, text: bytes) -> Path:
        (path := self.folder / "text").write_bytes(text)
        self.pack(path)
        return path

    def ratio(self, query: list[str], text: Path) -> str:
        ours = [self.flz, "grep", "-E", *query, f"{text}.flz"]
        theirs = ["rg", "-uu", "--dfa-size-limit=200M", *query, str(text)]
        runs = [[timed(command, self.folder / "output", 60) for command in (ours, theirs)] for _ in range(self.runs)]
        own, other = ([times.processor for times in side if times] for side in zip(*runs, strict=True))
        return f"{min(own) / min(other):.2f}" if own and other else "failed"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prose", type=Path, metavar="PROSE")
    parser.add_argument("--flz", default=str(Path(__file__).resolve().parent.parent / "target/release/flz"))
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    prose, chance = args.prose.read_bytes()[:20_000_000], random.Random(1)
    words = list(dict.fromkeys(re.findall("[a-z]{5,}", prose[:4_000_000].decode("ascii", "replace"))))
    word, flat = max(words[-200:], key=len), re.sub(rb"\W+", b" ", prose)
    queries = {
        "`-c` a rare word": ["-c", word],
        "`-n` a rare word": ["-n", word],
        "`-cw the`": ["-cw", "the"],
        "`-c` two words with `.*`": ["-c", f"{word}.*{words[0]}"],
        "`-o` a rare word": ["-o", word],
    }
    with tempfile.TemporaryDirectory() as scratch:
        sweep = Sweep(shutil.which(args.flz) or parser.error(f"no {args.flz}"), args.runs, Path(scratch))
        text, listing, rows = sweep.write(prose[:4_000_000]), Path(scratch) / "patterns", []
        for name, flags, make in LISTS:
            rows.append([name])
            for count in PATTERN_COUNTS:
                listing.write_text("".join(make(*chance.choices(words, k=2)) + "\n" for _ in range(count)))
                rows[-1].append(sweep.ratio([*flags, "-f", str(listing)], text))
        print_table(["patterns", *(f"{count:,}" for count in PATTERN_COUNTS)], rows)

        def folded(length: int) -> Path:
            return sweep.write(b"".join(flat[at : at + length] + b"\n" for at in range(0, len(flat), length)))

        def split(count: int) -> Path:
            (tree := Path(scratch) / f"tree{count}").mkdir()
            size = len(prose) // count + 1
            for number, at in enumerate(range(0, len(prose), size)):
                (tree / str(number)).write_bytes(prose[at : at + size])
            sweep.pack(tree)
            return tree

        for title, sizes, make_text in [("bytes a line", LINE_BYTES, folded), ("members", MEMBER_COUNTS, split)]:
            columns = [[sweep.ratio(query, text) for query in queries.values()] for text in map(make_text, sizes)]
            rows = [list(row) for row in zip(queries, *columns, strict=True)]
            print_table([title, *(f"{size:,}" for size in sizes)], rows)


if __name__ == "__main__":
    main()
