#!/usr/bin/env python3
"""Times kinds of search that are prone to be slow, each beside a twin that does like work, and prints Markdown.

PROSE is a text of some tens of megabytes, and LOG a log with times. Each input is made from one of them.
"""

import argparse
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from statistics import median

from timing import print_table, timed

# Each is a kind, its command, its twin in words, and the twin's command. All run in a shell.
CLIFFS = [
    ("100 expressions", "{flz} grep -cEf 100 start.flz", "300 of them", "{flz} grep -cEf 300 start.flz"),
    ("100 messages with `.*`", "{flz} grep -cEf messages log.flz", "ripgrep", "rg -cf messages log"),
    (
        "`-o` with a leading class, on long lines",
        "{flz} grep -oE '.{{0,40}}{word}.{{0,40}}' long.flz",
        "ripgrep",
        "rg -o '.{{0,40}}{word}.{{0,40}}' long",
    ),
    ("lines of 800 kB", "{flz} grep -c zzqqxxyy long.flz", "lines of 10 kB", "{flz} grep -c zzqqxxyy short.flz"),
    ("all in one line", "{flz} grep -c {word} one.flz", "lines of 10 kB", "{flz} grep -c {word} short.flz"),
    ("a few long lines in a log", "{flz} grep -c zzqqxxyy few.flz", "none", "{flz} grep -c zzqqxxyy log.flz"),
    (
        "2,000 names to exclude",
        "{flz} grep --exclude-from names {word} tree.flz",
        "no list",
        "{flz} grep {word} tree.flz",
    ),
    (
        "a count for each expression",
        "{flz} grep --count-patterns -Ef 1000 start.flz",
        "`-c`",
        "{flz} grep -cEf 1000 start.flz",
    ),
    ("small members with NULs", "{flz} grep -l {word} nuls.flz", "without", "{flz} grep -l {word} tree.flz"),
    (
        "an archive on a pipe",
        "cat log.flz | {flz} grep -c ERROR",
        "by name, and the pipe",
        "cat log.flz | wc -c; {flz} grep -c ERROR log.flz",
    ),
    ("`--json` on many members", "{flz} grep --json zzqqxxyy tree.flz", "without", "{flz} grep zzqqxxyy tree.flz"),
    (
        "the last lines of many hosts",
        "{flz} grep --merge --last 20 INFO hosts/*.flz",
        "`-c`",
        "{flz} grep -c INFO hosts/*.flz",
    ),
    ("the end of a plain file", "{flz} tail -n 20 log", "GNU tail", "tail -n 20 log"),
]


def write_lines(path: Path, lines: list[bytes]) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(b"".join(line + b"\n" for line in lines))


def slices(text: bytes, size: int) -> list[bytes]:
    return [text[start : start + size] for start in range(0, len(text), size)]


def make_inputs(flz: str, prose: bytes, log: bytes, folder: Path) -> str:
    """Returns a word that is seldom in the prose."""
    words = list(dict.fromkeys(re.findall(rb"[a-z]{6,}", prose[:4_000_000])))
    flat, lines = re.sub(rb"\W+", b" ", prose), log.splitlines()
    (folder / "start").write_bytes(prose[:4_000_000])
    for count in (100, 300, 1000):
        write_lines(folder / str(count), [word + b"s? [a-z]+" for word in words[:count]])
    messages = dict.fromkeys(b".*".join(re.findall(rb"[A-Za-z]{4,}", line)[-4:]) for line in lines[::37])
    write_lines(folder / "messages", [message for message in messages if message][-100:])
    for name, size in [("short", 10_000), ("long", 800_000), ("one", len(flat))]:
        write_lines(folder / name, slices(flat, size))
    write_lines(folder / "log", lines)
    write_lines(folder / "few", [line[:320] * 2500 if at % 20_000 == 1 else line for at, line in enumerate(lines)])
    write_lines(folder / "names", [b"skip%d.c" % number for number in range(2000)])
    for number, part in enumerate(slices(prose, 3000)):
        write_lines(folder / "tree" / str(number), [part])
        write_lines(folder / "nuls" / str(number), [part.replace(b";", b"\0")])
    for host in range(1000):
        write_lines(folder / "hosts" / str(host), lines[host::1000])
    for name in ("start", "short", "long", "one", "log", "few", "tree", "nuls"):
        subprocess.run([flz, "pack", name], cwd=folder, check=True)
    subprocess.run([flz, "-r", "--rm", "hosts"], cwd=folder, check=True)
    return str(max(words[-200:], key=len), "ascii")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prose", type=Path, metavar="PROSE")
    parser.add_argument("log", type=Path, metavar="LOG")
    parser.add_argument("--flz", default=str(Path(__file__).resolve().parent.parent / "target/release/flz"))
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()
    flz, rows = str(Path(shutil.which(args.flz) or parser.error(f"no {args.flz}")).resolve()), []
    with tempfile.TemporaryDirectory() as scratch:
        word = make_inputs(flz, args.prose.read_bytes(), args.log.read_bytes(), Path(scratch))

        def milliseconds(command: str) -> float:
            script = 'cd "$1"; ' + command.format(flz='"$2"', word=word)
            times = timed(["sh", "-c", script, "sh", scratch, flz], Path(scratch) / "output")
            return 1000 * (times or parser.error(f"{command} failed")).wall

        for kind, command, twin, twin_command in CLIFFS:
            runs = [(milliseconds(command), milliseconds(twin_command)) for _ in range(args.runs)]
            own, other = map(median, zip(*runs, strict=True))
            rows.append([kind, twin, f"{own:.1f}", f"{other:.1f}", f"{own / other:.1f}"])
    print_table(["kind", "its twin", "ms", "the twin's", "ratio"], rows, 2)


if __name__ == "__main__":
    main()
