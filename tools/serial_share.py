#!/usr/bin/env python3
"""Prints the share of a command's processor time that more cores could not shorten. It needs Linux's perf.

It samples the stacks of all threads, and counts those that are outside every job, or in a part that only one thread
can be in at a time. Build with `--profile quick`, which keeps the names that this goes by. For example:

    tools/serial_share.py target/quick/flz grep -r ERROR logs/
"""

import argparse
import re
import subprocess
import tempfile
from collections import Counter

# From the innermost frame outwards, the first of these that fits tells what a sample is.
FRAMES = [
    ("waiting", re.compile(r"Signal::wait")),
    ("serial", re.compile(r"::consume_ready|source::take_inputs")),
    ("parallel", re.compile(r"archive::run_job|PoolState<.*>::serve|Pool<.*>::next_output")),
    ("input", re.compile(r"source::search_(input|taken)\b")),
]
READS_AND_WRITES = re.compile(r"ksys_(read|write|pwrite64)|sys_fallocate|do_fsync")


def kind_of(stack: list[str], has_many_inputs: bool) -> str:
    kind = next((kind for frame in stack for kind, name in FRAMES if name.search(frame)), "serial")
    # One input is opened and planned before any other thread has work.
    kind = kind if kind != "input" else "parallel" if has_many_inputs else "serial"
    return "moving" if kind == "serial" and any(map(READS_AND_WRITES.search, stack)) else kind


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--hertz", type=int, default=2000, help="samples a second on each thread")
    parser.add_argument("--top", type=int, default=0, help="also list so many of flz's serial functions")
    parser.add_argument("command", nargs=argparse.REMAINDER)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        record = ["perf", "record", "-q", "-m", "32M", "-F", str(args.hertz), "--call-graph", "dwarf,65528"]
        subprocess.run([*record, "-o", f"{scratch}/data", "--", *args.command], stdout=subprocess.DEVNULL, check=False)
        script = ["perf", "script", "--no-inline", "-F", "ip,sym", "-i", f"{scratch}/data"]
        samples = subprocess.run(script, capture_output=True, text=True, check=True).stdout
    stacks = [stack for text in samples.split("\n\n") if (stack := re.findall(r"(?m)^\s*\w+ (.+)", text))]
    has_many_inputs = sum("source::take_inputs" in frame for stack in stacks for frame in stack) > 1
    kinds = [kind_of(stack, has_many_inputs) for stack in stacks]
    counts = Counter(kind for kind in kinds if kind != "waiting")
    serial, moving = (counts[kind] / counts.total() for kind in ("serial", "moving"))
    print(f"{counts.total()} samples: {serial:.1%} serial, and {moving:.1%} in the kernel's serial reads and writes")
    own = (next((it for it in stack if "flz" in it), stack[0]) for stack, it in zip(stacks, kinds) if it == "serial")
    for name, count in Counter(own).most_common(args.top):
        print(f"{count / counts.total():6.1%} {name}")


if __name__ == "__main__":
    main()
