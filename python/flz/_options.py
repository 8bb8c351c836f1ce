"""grep's choices, by the names of its long flags."""

import codecs
import datetime
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Literal, TypedDict

from ._regex import as_perl

Pattern = str | bytes | re.Pattern[str] | re.Pattern[bytes]
Patterns = Pattern | Iterable[Pattern]
Globs = str | bytes | Iterable[str | bytes]
Names = str | Iterable[str]
Time = str | datetime.date | int | float


class Options(TypedDict, total=False):
    """The keyword arguments of `grep`, `count` and `plan`. Each means what the flag of that name does to `flz grep`.

    `and_` and `not_` are `--and` and `--not`. With `as_bytes`, a match's text is the stored bytes; otherwise what is
    not UTF-8 becomes U+FFFD. A NUL is an ordinary character unless `binary_files` is "without-match". `fuzzy` is the
    number of edits, and True is 1. `where` is one condition or several. `types` says for some fields whether their
    column is of `bool`, `int`, `float` or `str`, where their values would tell.
    """

    regexp: Patterns
    file: str | os.PathLike[str]
    and_: Patterns
    not_: Patterns
    glob: Globs
    include: Globs
    exclude: Globs
    exclude_dir: Globs
    extended_regexp: bool
    fixed_strings: bool
    basic_regexp: bool
    perl_regexp: bool
    ignore_case: bool
    word_regexp: bool
    line_regexp: bool
    invert_match: bool
    only_matching: bool
    null_data: bool
    no_unicode: bool
    binary: bool
    text: bool
    recursive: bool
    no_mmap: bool
    merge: bool
    records: bool
    header: bool
    csv: bool
    as_bytes: bool
    fuzzy: int | None
    scope: Literal["line", "file"] | None
    max_count: int | None
    last: int | None
    context: int | None
    before_context: int | None
    after_context: int | None
    threads: int | None
    since: Time | None
    until: Time | None
    tz: str | None
    time_format: str | None
    time_field: str | None
    record_start: str | None
    field: str | None
    where: str | bytes | Iterable[str | bytes] | None
    types: Mapping[str, type] | None
    binary_files: str | None


# These change the type of the rows, so the functions that take them name them themselves.
_KINDS = Options.__annotations__ | {"around": int | None, "select": Names | None}
_PATTERNS = {name for name, kind in _KINDS.items() if kind == Patterns}
GLOBS = {name for name, kind in _KINDS.items() if kind == Globs}
SWITCHES = {name for name, kind in _KINDS.items() if kind is bool}
NUMBERS = {name for name, kind in _KINDS.items() if kind == int | None}
_SYNTAXES = ("extended_regexp", "fixed_strings", "basic_regexp", "perl_regexp")


def _listed(items: Patterns | None) -> list[Any]:
    return [] if items is None else [items] if isinstance(items, (str, bytes, re.Pattern)) else list(items)


def names(given: Names | None) -> list[str]:
    """The names of fields, of which one string may have several with commas between."""
    return [name.strip() for name in given.split(",")] if isinstance(given, str) else list(given or [])


def duration(given: str | datetime.timedelta | None) -> str | None:
    if not isinstance(given, datetime.timedelta):
        return given
    return f"{abs(given).total_seconds():.6f}s"


def _adopt_dialect(values: dict[str, Any]) -> None:
    """A search has one syntax, so a compiled pattern makes all of them Perl's."""
    patterns = [pattern for name in _PATTERNS for pattern in values[name]]
    kinds = {type(pattern.pattern) for pattern in patterns if isinstance(pattern, re.Pattern)}
    if not kinds:
        return
    if other := [name for name in _SYNTAXES if values[name] and name != "perl_regexp"]:
        raise ValueError(f"a compiled pattern cannot go with {other[0]}")
    if len(kinds) > 1:
        raise ValueError("compiled patterns must be all of str, or all of bytes")
    plain = [os.fsencode(pattern) for pattern in patterns if not isinstance(pattern, re.Pattern)]
    if not values["perl_regexp"] and any(re.search(rb"\\[<>]", pattern) for pattern in plain):
        raise ValueError(r"beside a compiled pattern the others are Perl's too, which has \b for \< and \>")
    values |= {"perl_regexp": True, "no_unicode": values["no_unicode"] or bytes in kinds}


def _encoded(pattern: Pattern) -> bytes:
    return os.fsencode(as_perl(pattern) if isinstance(pattern, re.Pattern) else pattern)


def _time(time: Time | None) -> str | None:
    if isinstance(time, (int, float)):
        return f"@{time:.6f}"
    return time.isoformat() if isinstance(time, datetime.date) else time


def _read_patterns(path: str | os.PathLike[str]) -> list[bytes]:
    text = Path(path).read_bytes()
    if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = text.decode("utf-16").encode()
    text = text.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
    return text.removesuffix(b"\n").split(b"\n") if text else []


def _refuse_conflicts(values: dict[str, Any]) -> None:
    if sum(values[name] for name in _SYNTAXES) > 1:
        raise ValueError(f"give only one of {', '.join(_SYNTAXES)}")
    if values["fuzzy"] is not None and any(values[name] for name in _SYNTAXES if name != "fixed_strings"):
        raise ValueError("fuzzy reads the patterns as fixed strings, so they cannot be compiled or of another syntax")
    of_lines = [name for name in ("invert_match", "before_context", "after_context", "header") if values[name]]
    if values["around"] is not None and of_lines:
        raise ValueError(f"around gives a row for each match, so it cannot go with {of_lines[0]}")
    if values["select"] and (values["around"] is not None or values["only_matching"] or values["header"]):
        raise ValueError("select gives named columns, so it cannot go with around, only_matching or header")


def resolve(pattern: Patterns | None, given: Mapping[str, Any]) -> SimpleNamespace:
    """All the options, checked, as the native search takes them. The result pickles."""
    given = {f"{name}_" if name in ("and", "not") else name: value for name, value in given.items()}
    if unknown := given.keys() - _KINDS.keys():
        raise TypeError(f"unknown option {min(unknown)!r}")
    values: dict[str, Any] = {name: given.get(name) for name in _KINDS}
    values |= {name: bool(values[name]) for name in SWITCHES} | {name: _listed(values[name]) for name in _PATTERNS}
    values |= {name: [os.fsencode(glob) for glob in _listed(values[name])] for name in GLOBS}
    values |= {name: _time(values[name]) for name in ("since", "until")}
    values |= {name: values["context"] for name in ("before_context", "after_context") if values[name] is None}
    values["regexp"] += _listed(pattern) + (_read_patterns(values["file"]) if values["file"] else [])
    values["fuzzy"] = None if values["fuzzy"] is False else values["fuzzy"]
    values["conditions"] = [os.fsencode(condition) for condition in _listed(values.pop("where"))]
    values["select"] = names(values["select"])
    values["types"] = {name: getattr(kind, "__name__", kind) for name, kind in (values["types"] or {}).items()}
    _adopt_dialect(values)
    values |= {name: [_encoded(pattern) for pattern in values[name]] for name in _PATTERNS}
    _refuse_conflicts(values)
    if values["scope"] not in (None, "line", "file"):
        raise ValueError('scope is "line" or "file"')
    if values["binary_files"] not in (None, "text", "without-match"):
        raise ValueError('binary_files is "text" or "without-match"')
    if negative := [name for name in NUMBERS if (values[name] or 0) < 0]:
        raise ValueError(f"{negative[0]} cannot be negative")
    values |= {"counts": False, "count_matches": False, "kinds": False, "patterns": False}
    return SimpleNamespace(**values, by=[], histogram=None, against=None, top=None)
