#!/usr/bin/env python3
"""Packs and unpacks files with flz, gzip and zstd, and prints their sizes and speeds as Markdown.

The tools take turns within each run. A speed is the geometric mean over the files, in MB of text a second.
"""

import argparse
import filecmp
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

from timing import print_table, spread, timed


def measure(pack: list[str], unpack: list[str], text: Path, scratch: Path) -> list[float]:
    """The share of the text that is left, and then the speeds by the clock and by processor time."""
    packed, restored, size = scratch / "packed", scratch / "restored", text.stat().st_size
    packing, unpacking = timed([*pack, str(text)], packed), timed([*unpack, str(packed)], restored)
    filecmp.clear_cache()
    if not packing or not unpacking or not filecmp.cmp(text, restored, shallow=False):
        sys.exit(f"{pack[0]} did not restore {text}")
    return [packed.stat().st_size / size, *(size / 1e6 / seconds for seconds in (*packing, *unpacking))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--flz", default=str(Path(__file__).resolve().parent.parent / "target/release/flz"))
    parser.add_argument("--levels", default="169", help="flz's, a digit each (default: %(default)s)")
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    tools = {f"flz -{n}": ([args.flz, "pack", f"-{n}", "-o", "-"], [args.flz, "cat"]) for n in args.levels}
    tools |= {
        f"{name} {level}": ([name, level, "-c"], [name, "-dc"]) for name, level in [("gzip", "-6"), ("zstd", "-3")]
    }
    with tempfile.TemporaryDirectory() as scratch:
        runs = [
            [{name: measure(*commands, text, Path(scratch)) for name, commands in tools.items()} for text in args.files]
            for _ in range(args.runs)
        ]
    rows = [
        [f"`{name}`", *(f"{file[name][0]:.3f}" for file in runs[0])]
        + [f"{geometric_mean(file[name][0] / file['zstd -3'][0] for file in runs[0]):.2f}"]
        for name in tools
    ]
    print_table(["", *(f"`{text.name}`" for text in args.files), "over zstd"], rows)
    rows = [
        [
            f"`{name}`",
            *(spread([geometric_mean(file[name][kind] for file in run) for run in runs]) for kind in range(1, 5)),
        ]
        for name in tools
    ]
    print_table(["MB/s", "pack", "by processor time", "unpack", "by processor time"], rows)


if __name__ == "__main__":
    main()
