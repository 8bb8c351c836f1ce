"""Searches, whole or in units."""

from __future__ import annotations

import contextlib
import functools
import os
import stat
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple

from . import _native
from ._options import GLOBS, Options, Patterns, resolve
from ._paths import Path, anchored

if TYPE_CHECKING:
    from typing_extensions import Unpack

Share = tuple[str, bytes | None]
UNIT_BYTES = 256 << 20
_PLANNING_THREADS = 16


class Match(NamedTuple):
    """One line. The number counts from 1 and the offset from 0, both in its member."""

    path: str
    member: str | None
    line_number: int
    offset: int
    text: str


class Matches:
    """The lines of a search, for a loop or as an Arrow stream. Each use runs the search anew.

    Lost text raises `DamagedError` in its place. An iterator that has raised can go on with the lines after it.
    """

    def __init__(self, search: _native.Search, shares: list[Share]) -> None:
        self._search, self._shares = search, shares
        self._begun: Iterator[Match] | None = None

    def __iter__(self) -> Iterator[Match]:
        return self._begun or map(functools.partial(tuple.__new__, Match), self._search.rows(self._shares))

    def __next__(self) -> Match:
        self._begun = iter(self)
        return next(self._begun)

    def __arrow_c_stream__(self, requested_schema: object = None) -> Any:
        """The Arrow stream protocol, which pyarrow, DuckDB, Polars and pandas take."""
        return self._search.arrow_stream(self._shares)


class Unit:
    """A share of a search, which pickles. It runs wherever its path leads to the same file.

    If its archive has only been added to since, it gives the lines that it would have given then. If that was
    replaced, it raises `ChangedError`.
    """

    def __init__(self, options: SimpleNamespace, share: Share, text_bytes: int | None) -> None:
        self._options, self._share = options, share
        self.path = _native.shown(share[0])
        self.text_bytes = text_bytes
        """How much text it covers, skipped text included. None unless the file is an archive."""

    def search(self) -> Matches:
        """Its lines."""
        return Matches(_native.Search(self._options), [self._share])

    def __repr__(self) -> str:
        return f"<flz.Unit of {self.path!r}>"


def _operands(paths: Path | Iterable[Path]) -> list[str]:
    return [os.fsdecode(path) for path in ([paths] if isinstance(paths, (str, bytes, os.PathLike)) else paths)]


def _search_from(options: SimpleNamespace, operands: list[str]) -> _native.Search:
    """Also notes in `options` where their globs start, so that they mean the same in any process."""
    options.roots = (None, [])
    if any(getattr(options, name) for name in GLOBS):
        options.roots = (os.getcwd(), [*operands, *map(anchored, operands)])
    return _native.Search(options)


def _refuse_pipe(path: str) -> None:
    if not _native.is_url(path) and not stat.S_ISREG(os.stat(path).st_mode):
        raise ValueError(f"{path} is not a regular file, so what a plan reads of it would be lost to its unit")


def _require_stamps(options: SimpleNamespace, files: list[str]) -> None:
    """Raises as `grep` does if no text has a stamp, which no unit can tell alone."""
    probe = resolve("", {"since": "1700-01-01", "max_count": 1})
    for name in "tz", "time_format", "time_field", "roots", *GLOBS:
        setattr(probe, name, getattr(options, name))
    # The units tell of damage.
    with contextlib.suppress(OSError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        next(_native.Search(probe).rows([(path, None) for path in files]), None)


def grep(pattern: Patterns, paths: Path | Iterable[Path], **options: Unpack[Options]) -> Matches:
    """The lines that match a pattern, or any of several, in files, folders, objects and S3 prefixes.

    A string is an extended pattern, and raises if it has Perl's syntax. One from `re.compile` keeps its dialect and flags.
    """
    operands = _operands(paths)
    search = _search_from(resolve(pattern, options), operands)
    return Matches(search, [(path, None) for path in search.files(operands)])


def plan(
    pattern: Patterns, paths: Path | Iterable[Path], *, unit_bytes: int = UNIT_BYTES, **options: Unpack[Options]
) -> list[Unit]:
    """Divides `grep` into units, which together give each line once.

    An archive is cut into units of about `unit_bytes` of the text that has to be read. Any other file is one unit.
    """
    return units_of_search(resolve(pattern, options), _operands(paths), unit_bytes)


def units_of_search(resolved: SimpleNamespace, operands: list[str], unit_bytes: int) -> list[Unit]:
    if resolved.merge:
        raise ValueError("merge orders the lines of all texts, so it cannot go with units")
    search = _search_from(resolved, operands)
    resolved.since, resolved.until = (
        None if nanos is None else f"@{'-' * (nanos < 0)}{abs(nanos) // 10**9}.{abs(nanos) % 10**9:09}"
        for nanos in search.range
    )

    def units_of(path: str) -> list[Unit]:
        units = search.plan(path, unit_bytes)
        if units is None:
            return [Unit(resolved, (path, None), None)]
        return [Unit(resolved, (path, unit), size) for unit, size in units]

    pool = ThreadPoolExecutor(_PLANNING_THREADS)
    try:
        files = [anchored(path) for path in search.files(operands)]
        for path in files:
            _refuse_pipe(path)
        if search.needs_stamps:
            _require_stamps(resolved, files)
            resolved.has_stamps_elsewhere = True
        return [unit for units in pool.map(units_of, files) for unit in units]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
