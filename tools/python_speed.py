#!/usr/bin/env python3
"""Times the Python package on a text: random lines, and all lines beside the zstandard package."""

import argparse
import io
import random
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import flz
import zstandard
from timing import print_table, spread


def count(lines: Iterable[object]) -> int:
    return sum(1 for _ in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("text", type=Path)
    text = parser.parse_args().text
    with tempfile.TemporaryDirectory() as scratch:
        ours, theirs = Path(scratch, "text.flz"), Path(scratch, "text.zst")
        for sink in flz.open(ours, "wb"), zstandard.open(theirs, "wb"):
            with text.open("rb") as source, sink:
                shutil.copyfileobj(source, sink)
        numbers = random.Random(1).choices(range(len(flz.Archive(ours)["text"])), k=10_000)
        batches = [numbers[start : start + 32] for start in range(0, len(numbers), 32)]
        jobs: dict[str, Callable[[], object]] = {
            "10,000 random lines, by `take`": lambda: flz.Archive(ours)["text"].take(numbers),
            "the same, 32 at a time": lambda: count(map(flz.Archive(ours)["text"].take, batches)),
            "the same, one by one": lambda: count(map(flz.Archive(ours)["text"].__getitem__, numbers)),
            "all lines as bytes": lambda: count(flz.open(ours, "rb")),
            "the same with zstandard": lambda: count(io.BufferedReader(zstandard.open(theirs, "rb"), 1 << 20)),
            "all lines of a member": lambda: count(flz.Archive(ours)["text"]),
            "all lines as text": lambda: count(flz.open(ours, "rt", encoding="utf-8", errors="replace")),
            "likewise with zstandard": lambda: count(zstandard.open(theirs, "rt", encoding="utf-8", errors="replace")),
        }
        seconds: dict[str, list[float]] = {name: [] for name in jobs}
        for name, job in list(jobs.items()) * 5:
            start = time.perf_counter()
            job()
            seconds[name].append(time.perf_counter() - start)
    print_table(["job", "seconds"], [[name, spread(times)] for name, times in seconds.items()])


if __name__ == "__main__":
    main()
