"""What the benchmark scripts share: timing a process, and printing the results."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple


class Times(NamedTuple):
    wall: float
    processor: float


def timed(command: list[str], output: Path, timeout: int = 0) -> Times | None:
    """The seconds that a command takes to print to a file, or None if it fails or runs out of time."""
    with output.open("wb") as sink:
        start = time.perf_counter()
        process = os.posix_spawnp(
            command[0], command, os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, sink.fileno(), 1)]
        )

        def give_up(*_: object) -> None:
            with suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)

        # A wait with a timeout would poll, and blur times of a few milliseconds.
        signal.signal(signal.SIGALRM, give_up)
        signal.alarm(timeout)
        _, status, usage = os.wait4(process, 0)
        times = Times(time.perf_counter() - start, usage.ru_utime + usage.ru_stime)
        signal.alarm(0)
    return times if os.waitstatus_to_exitcode(status) in (0, 1) else None


def spread(values: list[float]) -> str:
    """The median, and the range in brackets."""
    digits = 0 if median(values) >= 20 else 1 if median(values) >= 2 else 2
    return f"{median(values):.{digits}f} ({min(values):.{digits}f}–{max(values):.{digits}f})"


def print_table(head: list[str], rows: list[list[str]], text_columns: int = 1) -> None:
    rule = ["---" if column < text_columns else "--:" for column in range(len(head))]
    print("".join(f"| {' | '.join(row)} |\n" for row in [head, rule, *rows]))
