"""Searches, whole or in units."""

from __future__ import annotations

import collections
import contextlib
import copy
import datetime
import functools
import os
import re
import stat
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar, overload

from . import _native
from ._options import GLOBS, Names, Options, Patterns, duration, names, resolve
from ._paths import Path, anchored

if TYPE_CHECKING:
    from typing_extensions import Unpack

Share = tuple[str, bytes | None]
Paths = Path | Iterable[Path]
UNIT_BYTES = 256 << 20
_PLANNING_THREADS = 16


class Match(NamedTuple):
    """One line. The number counts from 1 and the offset from 0, both in its member."""

    path: str
    member: str | None
    line_number: int
    offset: int
    text: str


class Excerpt(NamedTuple):
    """One match, with the characters on either side. The offset is the match's own."""

    path: str
    member: str | None
    line_number: int
    offset: int
    text: str
    before: str
    after: str


class Count(NamedTuple):
    """The selected lines of one file or member, or its matches."""

    path: str
    member: str | None
    count: int  # type: ignore[assignment]


# Fields and totals come as named tuples too, with the names of their columns as far as Python allows those.
Row = TypeVar("Row", Match, Excerpt, Count, Any)


@functools.cache
def _row_type(columns: tuple[str, ...]) -> Any:
    """`@line` becomes `line`, and `req.id` becomes `req_id`."""
    words = [re.sub(r"\W+", "_", name).strip("_") for name in columns]
    base = collections.namedtuple("Row", words, rename=True)  # type: ignore[misc]
    return type("Row", (base,), {"__slots__": (), "__reduce__": lambda own: (_row, (columns, tuple(own)))})


def _row(columns: tuple[str, ...], values: tuple[Any, ...]) -> Any:
    return _row_type(columns)(*values)


class Matches(Generic[Row]):
    """The rows of a search, for a loop or as an Arrow stream. Each use runs the search anew.

    Lost text raises `DamagedError` in its place. An iterator that has raised can go on with the rows after it.
    """

    def __init__(self, search: _native.Search, shares: list[Share], options: SimpleNamespace) -> None:
        self._search, self._shares = search, shares
        self._row: Any = Count if options.counts else Match if options.around is None else Excerpt
        if search.columns:
            self._row = _row_type(tuple(search.columns))
        self._begun: Iterator[Row] | None = None

    def __iter__(self) -> Iterator[Row]:
        return self._begun or map(functools.partial(tuple.__new__, self._row), self._search.rows(self._shares))

    def __next__(self) -> Row:
        self._begun = iter(self)
        return next(self._begun)

    def __arrow_c_stream__(self, requested_schema: object = None) -> Any:
        """The Arrow stream protocol, which pyarrow, DuckDB, Polars and pandas take."""
        return self._search.arrow_stream(self._shares)


class Unit(Generic[Row]):
    """A share of a search, which pickles. It runs wherever its path leads to the same file.

    If its archive has only been added to since, it gives the lines that it would have given then. If that was
    replaced, it raises `ChangedError`.
    """

    def __init__(self, options: SimpleNamespace, share: Share, text_bytes: int | None) -> None:
        self._options, self._share = options, share
        self.path = _native.shown(share[0])
        self.text_bytes = text_bytes
        """How much text it covers, skipped text included. None unless the file is an archive."""

    def search(self) -> Matches[Row]:
        """Its rows."""
        return Matches(_native.Search(self._options), [self._share], self._options)

    def __repr__(self) -> str:
        return f"<flz.Unit of {self.path!r}>"


def joined(units: list[Unit[Row]]) -> Matches[Row]:
    """The rows of some units of one plan."""
    options = units[0]._options
    return Matches(_native.Search(options), [unit._share for unit in units], options)


def _operands(paths: Paths) -> list[str]:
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
    for name in "tz", "time_format", "time_field", "csv", "roots", *GLOBS:
        setattr(probe, name, getattr(options, name))
    if options.time_field and options.perl_regexp:
        # The stamp may be in a named group.
        probe.regexp, probe.perl_regexp = [*options.regexp, *options.and_, b""], True
    # The units tell of damage.
    with contextlib.suppress(OSError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        next(_native.Search(probe).rows([(path, None) for path in files]), None)


def _require_fields(options: SimpleNamespace, files: list[str]) -> None:
    """Likewise if no line has a field. A search for no lines reads only until it has seen each."""
    probe = copy.copy(options)
    probe.max_count, probe.last, probe.since, probe.until, probe.has_stamps_elsewhere = 0, None, None, None, True
    with contextlib.suppress(OSError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        next(_native.Search(probe).rows([(path, None) for path in files]), None)


def _run(options: SimpleNamespace, paths: Paths) -> Matches[Any]:
    operands = _operands(paths)
    search = _search_from(options, operands)
    return Matches(search, [(path, None) for path in search.files(operands)], options)


@overload
def grep(pattern: Patterns, paths: Paths, *, around: None = None, **options: Unpack[Options]) -> Matches[Match]: ...
@overload
def grep(pattern: Patterns, paths: Paths, *, around: int, **options: Unpack[Options]) -> Matches[Excerpt]: ...
@overload
def grep(pattern: Patterns, paths: Paths, *, select: Names, **options: Unpack[Options]) -> Matches[Any]: ...
def grep(
    pattern: Patterns,
    paths: Paths,
    *,
    around: int | None = None,
    select: Names | None = None,
    **options: Unpack[Options],
) -> Matches[Any]:
    """The lines that match a pattern, or any of several, in files, folders, objects and S3 prefixes.

    A string is an extended pattern, and raises if it has Perl's syntax. One from `re.compile` keeps its dialect and flags.
    With `around`, each match is a row of its own, with up to so many characters on either side. With `select`, the
    columns are those fields. In an Arrow stream, each has the narrowest type that fits its first 100,000 rows.
    """
    return _run(resolve(pattern, {**options, "around": around, "select": select}), paths)


@overload
def count(
    pattern: Patterns, paths: Paths, *, count_matches: bool = False, **options: Unpack[Options]
) -> Matches[Count]: ...
@overload
def count(
    pattern: Patterns,
    paths: Paths,
    *,
    count_matches: bool = False,
    by: Names | None = None,
    histogram: str | datetime.timedelta | None = None,
    kinds: bool = False,
    patterns: bool = False,
    against: str | datetime.timedelta | None = None,
    top: int | None = None,
    **options: Unpack[Options],
) -> Matches[Any]: ...
def count(
    pattern: Patterns,
    paths: Paths,
    *,
    count_matches: bool = False,
    by: Names | None = None,
    histogram: str | datetime.timedelta | None = None,
    kinds: bool = False,
    patterns: bool = False,
    against: str | datetime.timedelta | None = None,
    top: int | None = None,
    **options: Unpack[Options],
) -> Matches[Any]:
    """For each file or member, how many lines `grep` would select, or with `count_matches` how many matches they have.

    These count over all the texts instead, and give other columns:

    - `by`: `count` and those fields, the commonest first.
    - `histogram`: `step` and `count`, and then any fields of `by`.
    - `kinds`: `count`, `kind`, the `line_number` and `time` of its first line, and a `pattern` that finds it.
    - `patterns`: `count` and `pattern`.

    With `by` or `kinds`, `against` adds `earlier`: the count in the same range of times so much earlier. `top` keeps only
    the first rows.
    """
    resolved = resolve(pattern, options)
    if resolved.merge or resolved.header or resolved.around is not None or resolved.select:
        raise ValueError("a count gives no lines, so it cannot go with merge, header, around or select")
    if patterns and (histogram is not None or resolved.invert_match):
        raise ValueError("patterns cannot go with histogram or invert_match")
    if top is not None and top < 0:
        raise ValueError("top cannot be negative")
    resolved.counts, resolved.count_matches = True, count_matches
    resolved.by, resolved.kinds, resolved.patterns, resolved.top = names(by), kinds, patterns, top
    resolved.histogram, resolved.against = duration(histogram), duration(against)
    return _run(resolved, paths)


@overload
def plan(
    pattern: Patterns, paths: Paths, *, unit_bytes: int = ..., around: None = None, **options: Unpack[Options]
) -> list[Unit[Match]]: ...
@overload
def plan(
    pattern: Patterns, paths: Paths, *, unit_bytes: int = ..., around: int, **options: Unpack[Options]
) -> list[Unit[Excerpt]]: ...
@overload
def plan(
    pattern: Patterns, paths: Paths, *, unit_bytes: int = ..., select: Names, **options: Unpack[Options]
) -> list[Unit[Any]]: ...
def plan(
    pattern: Patterns,
    paths: Paths,
    *,
    unit_bytes: int = UNIT_BYTES,
    around: int | None = None,
    select: Names | None = None,
    **options: Unpack[Options],
) -> list[Unit[Any]]:
    """Divides `grep` into units, which together give each row once.

    An archive is cut into units of about `unit_bytes` of the text that has to be read. Any other file is one unit.
    With `select`, give `types` if the Arrow streams of all units must have one schema.
    """
    resolved = resolve(pattern, {**options, "around": around, "select": select})
    return units_of_search(resolved, _operands(paths), unit_bytes)


def units_of_search(resolved: SimpleNamespace, operands: list[str], unit_bytes: int) -> list[Unit[Any]]:
    if resolved.merge:
        raise ValueError("merge orders the lines of all texts, so it cannot go with units")
    search = _search_from(resolved, operands)
    resolved.since, resolved.until = (
        None if nanos is None else f"@{'-' * (nanos < 0)}{abs(nanos) // 10**9}.{abs(nanos) % 10**9:09}"
        for nanos in search.range
    )

    def units_of(path: str) -> list[Unit[Any]]:
        units = search.plan(path, unit_bytes)
        if units is None:
            return [Unit(resolved, (path, None), None)]
        return [Unit(resolved, (path, unit), size) for unit, size in units]

    pool = ThreadPoolExecutor(_PLANNING_THREADS)
    try:
        files = [anchored(path) for path in search.files(operands)]
        for path in files:
            _refuse_pipe(path)
        if resolved.conditions or resolved.select or resolved.field:
            _require_fields(resolved, files)
            resolved.has_fields_elsewhere = True
        if search.needs_stamps:
            _require_stamps(resolved, files)
            resolved.has_stamps_elsewhere = True
        return [unit for units in pool.map(units_of, files) for unit in units]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
