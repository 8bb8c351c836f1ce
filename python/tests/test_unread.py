"""Text that a file may hold is read, or else is an error: never "no match", and never a short text."""

import contextlib
import gzip
import io
import random
from collections.abc import Callable
from pathlib import Path

import flz
import pyarrow
import pytest
from conftest import log, run, serving


def packed(text: bytes) -> bytes:
    return run("pack", "-o", "-", "-", stdin=text)


def copied_by_appending(path: Path) -> bytes:
    """As `rsync --append` does, it keeps the header of the first commit."""
    run("append", path, "m", stdin=b"old\n")
    first = path.read_bytes()
    run("append", path, "m", stdin=b"needle\n")
    return first + path.read_bytes()[len(first) :]


HIDING_PLACES: dict[str, Callable[[Path], bytes]] = {
    "copy.flz": copied_by_appending,
    "joined.flz": lambda _: packed(b"old\n") + packed(b"needle\n"),
    "trailed.flz": lambda _: packed(b"old\n") + gzip.compress(b"needle\n"),
    "trailed.gz": lambda _: gzip.compress(b"old\n") + b"needle\n",
    "cut.flz": lambda _: packed(log(9000) + b"needle\n")[:-9000],
    "cut.gz": lambda _: gzip.compress(log(9000) + b"needle\n")[:-9000],
    "headless.gz": lambda _: bytes(4096) + gzip.compress(log(9000) + b"needle\n")[4096:],
    "table.parquet": lambda _: b"PAR1\x15\x04" + random.Random(1).randbytes(9000) + b"PAR1",
}


@pytest.mark.parametrize("name", HIDING_PLACES)
def test_every_reader_finds_the_line_or_raises(tmp_path: Path, name: str) -> None:
    (path := tmp_path / name).write_bytes(HIDING_PLACES[name](path))
    readers: dict[str, Callable[[], object]] = {
        "open": lambda: b"needle" in flz.open(path).read(),
        "lines": lambda: "needle\n" in list(flz.open(path, "rt", errors="replace")),
        "Archive": lambda: any(b"needle" in member for member in flz.Archive(path).values()),
        "grep": lambda: list(flz.grep("needle", tmp_path)),
        "Arrow": lambda: len(pyarrow.table(flz.grep("needle", path))),
        "plan": lambda: [match for unit in flz.plan("needle", path) for match in unit.search()],
    }
    for reader, read in readers.items():
        with contextlib.suppress(OSError):
            assert read(), reader


@pytest.mark.parametrize("place", ["file", "url"])
def test_a_seek_back_takes_a_text_that_has_grown_but_not_one_that_was_rewritten(tmp_path: Path, place: str) -> None:
    text, path = bytearray(log(9000)), tmp_path / "a.log"
    path.write_bytes(text)
    with serving(text) as port, flz.open(f"http://127.0.0.1:{port}/a.log" if place == "url" else path) as file:
        assert file.seek(0, io.SEEK_END) == len(text)
        text += b"more\n"
        path.write_bytes(text)
        assert (file.seek(5), file.read()) == (5, bytes(text[5:]))
        text[:4] = b"1999"
        path.write_bytes(text)
        with pytest.raises(flz.ChangedError):
            file.seek(9)
            file.read()
