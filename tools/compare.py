#!/usr/bin/env python3
"""Times `flz grep` beside ripgrep and ugrep, on your own files and patterns.

  tools/compare.py -e 'ERROR .*timeout' -e 'user [0-9]+' big.log
  tools/compare.py --queries tools/queries.tsv --cold --corpora DIR --svg chart.svg

Each text is packed with flz, zstd -3 and lz4 -1. Then each query is run by flz on its archive, with
one thread and with all, and by each installed rival on the plain text and, with -z, on the zstd and
lz4 files. Answers are compared before anything is timed: a rival that differs from flz is left out
and noted, and if no rival and not grep agrees with flz, the run fails. Times are of whole processes
that print to a file, with the input in the page cache, and with --cold without it too. The time of
merely reading the archive is given as a limit. The report is Markdown, on standard output.

A table of queries has tab-separated columns named corpus, flags and pattern, and may have one named
set. The pattern @words:N, after -f, stands for a file of N words drawn from the corpus.
"""

import argparse
import csv
import hashlib
import os
import platform
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from statistics import geometric_mean, median

import chart
from timing import Times, print_table, spread, timed

ALL_THREADS, ONE_THREAD = "flz", "flz, one thread"
PLAIN, PIPELINE = "best on plain text", "best on zstd or lz4"
GROUPS = [ALL_THREADS, ONE_THREAD, PLAIN, PIPELINE]
COLD, COLD_PLAIN, READING = "flz, cold", "best on plain text, cold", "reading the archive"
RIVALS = {"rg": ["rg", "--no-config"], "ugrep": ["ugrep"]}
COMPRESSORS = {"zst": ["zstd", "-3", "-c"], "lz4": ["lz4", "-1", "-c"]}

# A rival whose first run takes this many times as long as the best of its group is not run again.
HOPELESS = 3


@dataclass
class Query:
    text: Path
    flags: list[str]
    pattern: str
    set: str = "all"

    def __str__(self) -> str:
        return " ".join([*self.flags, self.pattern])


@dataclass
class Entrant:
    group: str
    name: str
    command: list[str]
    times: list[Times] = field(default_factory=list)

    def wall(self) -> float:
        return median(times.wall for times in self.times)

    def processor(self) -> float:
        return median(times.processor for times in self.times)


# The fastest entrant of each group that has one.
Outcome = dict[str, Entrant]
Clock = Callable[[Entrant], float]


class Bench:
    def __init__(self, args: argparse.Namespace, scratch: Path) -> None:
        self.args = args
        self.scratch = scratch
        self.output = scratch / "output"
        self.copies: dict[Path, dict[str, Path]] = {}
        self.notes: list[str] = []

    def compressed(self, text: Path) -> dict[str, Path]:
        """The compressed copies of a text, by suffix."""
        if text not in self.copies:
            stem = self.scratch / str(len(self.copies))
            copies = self.copies[text] = {"flz": stem.with_suffix(".flz")}
            subprocess.run([self.args.flz, "pack", "--codec", self.args.codec, "-o", copies["flz"], text], check=True)
            for suffix, command in COMPRESSORS.items():
                if shutil.which(command[0]):
                    copies[suffix] = stem.with_suffix(f".{suffix}")
                    with text.open("rb") as source, copies[suffix].open("wb") as sink:
                        subprocess.run(command, stdin=source, stdout=sink, check=True)
            os.sync()
        return self.copies[text]

    def arguments(self, query: Query) -> list[str]:
        count = re.fullmatch(r"@words:(\d+)", query.pattern)
        if not count or query.flags[-1:] != ["-f"]:
            return [*query.flags, "-e", query.pattern]
        with query.text.open("rb") as lines:
            words = sorted({word for line in lines for word in re.findall(rb"[A-Za-z]{6,}", line)})
        chosen = random.Random(1).sample(words, min(int(count[1]), len(words)))
        path = self.scratch / "words"
        path.write_bytes(b"".join(word + b"\n" for word in chosen))
        return [*query.flags, str(path)]

    def run(self, entrant: Entrant) -> Times | None:
        if entrant.group in (COLD, COLD_PLAIN):
            with open(entrant.command[-1], "rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        return timed(entrant.command, self.output, self.args.timeout)

    def answer(self, entrant: Entrant) -> bytes | None:
        """A digest of what the entrant prints."""
        times = self.run(entrant)
        if times is None:
            return None
        entrant.times.append(times)
        with self.output.open("rb") as output:
            return hashlib.file_digest(output, "sha256").digest()

    def checked_entrants(self, query: Query) -> list[Entrant]:
        arguments, copies = self.arguments(query), self.compressed(query.text)
        ours = [
            Entrant(group, "flz", [self.args.flz, "grep", *threads, *arguments, str(copies["flz"])])
            for group, threads in [(ALL_THREADS, []), (ONE_THREAD, ["-j", "1"])]
        ]
        expected, other = map(self.answer, ours)
        if expected is None or other != expected:
            sys.exit(f"flz failed on {query.text}: {query}")
        rivals = []
        for name, program in installed_rivals().items():
            command = program + [word for word in arguments if (name, word) != ("rg", "-E")]
            entrants = [Entrant(PLAIN, name, [*command, str(query.text)])] + [
                Entrant(PIPELINE, f"{name} {suffix}", [*command, "-z", str(path)])
                for suffix, path in copies.items()
                if suffix != "flz"
            ]
            for entrant in entrants:
                answer = self.answer(entrant)
                if answer == expected:
                    rivals.append(entrant)
                else:
                    cause = "gave another answer" if answer else f"failed or took over {self.args.timeout} s"
                    self.notes.append(f"{entrant.name} {cause}: {query.text.name}, {code(str(query))}")
        if not rivals and self.answer(Entrant(PLAIN, "grep", ["grep", "-a", *arguments, str(query.text)])) != expected:
            sys.exit(f"nothing agrees with flz's answer on {query.text}: {query}")
        return ours + rivals

    def contest(self, query: Query) -> Outcome:
        entrants = self.checked_entrants(query)
        leaders = fastest(entrants)
        entrants = [entrant for entrant in entrants if entrant.wall() < HOPELESS * leaders[entrant.group].wall()]
        archive = leaders[ALL_THREADS].command[-1]
        entrants.append(Entrant(READING, "dd", ["dd", f"if={archive}", "of=/dev/null", "bs=256K", "status=none"]))
        cold = [
            Entrant(group, leaders[warm].name, leaders[warm].command)
            for warm, group in [(ALL_THREADS, COLD), (PLAIN, COLD_PLAIN)]
            if self.args.cold and warm in leaders
        ]
        for entrant in entrants:
            entrant.times.clear()
        for heat in (entrants, cold):
            for _ in range(self.args.runs):
                for entrant in heat:
                    entrant.times.append(self.run(entrant) or sys.exit(f"{entrant.name} failed: {query}"))
        return fastest(entrants + cold)


def installed_rivals() -> dict[str, list[str]]:
    return {name: command for name, command in RIVALS.items() if shutil.which(name)}


def fastest(entrants: list[Entrant]) -> Outcome:
    return {entrant.group: entrant for entrant in sorted(entrants, key=Entrant.wall, reverse=True)}


def code(text: str) -> str:
    """Markdown that shows `text` as it is, even in a table."""
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    pad = " " if "`" in text else ""
    return f"{fence}{pad}{text}{pad}{fence}".replace("|", "\\|")


def time_cell(entrant: Entrant | None) -> str:
    if entrant is None:
        return "-"
    cell = spread([times.wall * 1000 for times in entrant.times])
    return cell if entrant.name == "flz" else f"{cell} {entrant.name}"


def speedups(outcomes: list[Outcome], ours: str, theirs: str, clock: Clock = Entrant.wall) -> list[float]:
    return [clock(outcome[theirs]) / clock(outcome[ours]) for outcome in outcomes if {ours, theirs} <= {*outcome}]


def version(program: str) -> str:
    output = subprocess.run([program, "--version"], capture_output=True, text=True, check=True).stdout
    number = re.search(r"\d+(\.\d+)+", output)
    return f"{Path(program).name} {number[0] if number else '?'}"


def processor() -> str:
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return model[1]
    return platform.machine()


# Each column of the summary: whose speed it gives, over whose, and by which clock.
SUMMARIES: dict[str, tuple[str, str, Clock]] = {
    "× plain": (ALL_THREADS, PLAIN, Entrant.wall),
    "on one thread": (ONE_THREAD, PLAIN, Entrant.wall),
    "by processor time": (ALL_THREADS, PLAIN, Entrant.processor),
    "cold": (COLD, COLD_PLAIN, Entrant.wall),
    "merely reading": (READING, PLAIN, Entrant.wall),
    "× zstd or lz4": (ALL_THREADS, PIPELINE, Entrant.wall),
}


def summary(name: str, outcomes: list[Outcome], queries: list[Query]) -> list[str]:
    """The geometric means over one set of queries, each with the worst in brackets."""
    own = [outcome for outcome, query in zip(outcomes, queries, strict=True) if query.set == name]
    columns = [speedups(own, *column) for column in SUMMARIES.values()]
    cells = [f"{geometric_mean(ratios):.1f} ({min(ratios):.1f})" if ratios else "-" for ratios in columns]
    return [name, str(len(own)), *cells]


def print_report(bench: Bench, queries: list[Query], outcomes: list[Outcome]) -> None:
    programs = [bench.args.flz, *RIVALS, *(command[0] for command in COMPRESSORS.values())]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    print(f"{', '.join(version(name) for name in programs if shutil.which(name))}; {processor()}, {cores} cores.")
    print(f"Milliseconds: the median of {bench.args.runs} interleaved runs, and their range.\n")
    rows = [
        [code(query.text.name), code(str(query))]
        + [time_cell(outcome[ALL_THREADS]), f"{outcome[ALL_THREADS].processor() * 1000:.1f}"]
        + [time_cell(outcome.get(group)) for group in (PLAIN, PIPELINE)]
        + [next((f"{x:.1f}" for x in speedups([outcome], ALL_THREADS, group)), "-") for group in (PLAIN, PIPELINE)]
        for query, outcome in zip(queries, outcomes, strict=True)
    ]
    print_table(["text", "query", "flz", "its processor time", PLAIN, PIPELINE, "× plain", "× zstd or lz4"], rows, 2)
    sets = dict.fromkeys(query.set for query in queries)
    print_table(["set", "queries", *SUMMARIES], [summary(name, outcomes, queries) for name in sets])
    suffixes = list(next(iter(bench.copies.values())))
    rows = [
        [code(text.name), *(f"{path.stat().st_size / 1e6:.2f}" for path in [text, *copies.values()])]
        for text, copies in bench.copies.items()
    ]
    print_table(["text", "MB", *suffixes], rows, 1)
    for note in bench.notes:
        print(f"- {note}")


def draw_overview(bench: Bench, queries: list[Query], outcomes: list[Outcome]) -> str:
    rows = []
    for name in dict.fromkeys(query.set for query in queries):
        own = [outcome for outcome, query in zip(outcomes, queries, strict=True) if query.set == name]
        texts = {query.text: bench.copies[query.text] for query in queries if query.set == name}
        shares = [
            [copies[suffix].stat().st_size / text.stat().st_size for text, copies in texts.items() if suffix in copies]
            for suffix in ("flz", "zst")
        ]
        speeds = [speedups(own, ALL_THREADS, PLAIN), speedups(own, COLD, COLD_PLAIN)]
        rows.append((name, [geometric_mean(it) for it in shares if it], [geometric_mean(it) for it in speeds if it]))
    return chart.overview(rows)


def read_queries(args: argparse.Namespace) -> list[Query]:
    queries = [Query(text, args.flags.split(), pattern) for text in args.files for pattern in args.patterns]
    if args.queries:
        with args.queries.open(encoding="utf-8", newline="") as table:
            for row in csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE):
                if args.set in (None, row.get("set")):
                    text, flags = args.corpora / row["corpus"], row["flags"].split()
                    queries.append(Query(text, flags, row["pattern"], row.get("set", "all")))
    return queries


def main() -> None:
    built = Path(__file__).resolve().parent.parent / "target/release/flz"
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="a plain text to search")
    parser.add_argument("-e", dest="patterns", action="append", default=[], metavar="PATTERN", help="for each FILE")
    parser.add_argument("--flags", default="-E", help="grep's flags for each PATTERN, as --flags='-F -i' (default: -E)")
    parser.add_argument("--queries", type=Path, metavar="TSV", help="a table of queries")
    parser.add_argument("--corpora", type=Path, default=Path(), metavar="DIR", help="where the table's texts are")
    parser.add_argument("--set", help="only the table's rows of this set")
    parser.add_argument("--flz", default=str(built) if built.exists() else "flz", help="default: %(default)s")
    parser.add_argument("--codec", default="lzw-learned", metavar="SPEC", help="default: %(default)s")
    parser.add_argument("--cold", action="store_true", help="also time reads from the disk; needs Linux")
    parser.add_argument("--runs", type=int, default=7, help="default: %(default)s")
    parser.add_argument("--timeout", type=int, default=60, metavar="SECONDS", help="for one run (default: %(default)s)")
    parser.add_argument("--svg", type=Path, metavar="OUT", help="write a chart of each query too")
    parser.add_argument("--overview", type=Path, metavar="OUT", help="write a chart of each set's sizes and speeds too")
    args = parser.parse_args()
    if not shutil.which(args.flz):
        parser.error(f"no {args.flz}: run `cargo build --release`, or give --flz")
    os.environ["LC_ALL"] = "C.UTF-8"
    try:
        queries = read_queries(args)
        if not queries or args.runs < 1:
            parser.error("nothing to run: give FILE and -e PATTERN, or --queries")
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(args, Path(scratch))
            outcomes = []
            for query in queries:
                print(f"{query.text.name}: {query}", file=sys.stderr)
                outcomes.append(bench.contest(query))
            print_report(bench, queries, outcomes)
            if args.overview:
                args.overview.write_text(draw_overview(bench, queries, outcomes), encoding="utf-8")
        if args.svg:
            rows = [
                (f"{query.text.name}  {query}", {it: outcome[it].wall() * 1000 for it in GROUPS if it in outcome})
                for query, outcome in zip(queries, outcomes, strict=True)
            ]
            args.svg.write_text(chart.dot_plot(GROUPS, rows), encoding="utf-8", errors="replace")
    except KeyError as column:
        sys.exit(f"{args.queries} has no column {column}")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
