"""Strings are extended patterns, and compiled ones match what they do in Python."""

import random
import re
import warnings
from pathlib import Path
from typing import Any

import flz
import pytest

LINES = [
    "call 555-1234",
    "CALL ٥٥٥",
    "ddd-dddd",
    "café É",
    "a{ 1}",
    "aa #1",
    "a]",
    "x\vy\tz",
    ":",
    "K k K",
    "aa0",
    "",
    "é",
]


@pytest.fixture(params=["plain", "packed"])
def text(tmp_path: Path, request: pytest.FixtureRequest) -> Path:
    path = tmp_path / "text"
    with flz.open(path, "wt") if request.param == "packed" else path.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in LINES)
    return path


@pytest.mark.parametrize("pattern", [r"\d{3}", "(?:a|b)", "(?i)call", r"[\w.]+", "a.*?b", r"\Acall", rb"x\ty"])
def test_perls_syntax_in_a_string_raises(text: Path, pattern: str | bytes) -> None:
    options: dict[str, Any]
    for options in {"regexp": pattern}, {"and_": pattern}, {"not_": [pattern]}:
        for search in flz.grep, flz.plan:
            with pytest.raises(ValueError, match="re.compile, or perl_regexp=True"):
                search("a", text, **options)
    assert list(flz.grep(pattern, text, fixed_strings=True)) == []
    list(flz.grep(pattern, text, perl_regexp=True))


def assert_matches_as_python(pattern: re.Pattern[Any], text: Path) -> None:
    lines = [line.encode() if isinstance(pattern.pattern, bytes) else line for line in LINES]
    expected = [number for number, line in enumerate(lines, 1) if pattern.search(line)]
    assert [match.line_number for match in flz.grep(pattern, text)] == expected, pattern


@pytest.mark.filterwarnings("ignore:Possible nested set")
@pytest.mark.parametrize(
    "flags", [0, re.IGNORECASE, re.ASCII, re.VERBOSE, re.ASCII | re.IGNORECASE | re.DOTALL | re.MULTILINE]
)
def test_a_compiled_pattern_keeps_its_dialect_and_flags(text: Path, flags: int) -> None:
    sources: list[Any] = [
        r"\d{3}",
        r"call\ \d+-",
        "call  # a [word]\n \\s \\d",
        r"caf\w",
        r"caf\b",
        r"(?a:caf\W)",
        r"4\Z",
    ]
    sources += [
        r"\N{COLON}|\u0665",
        "a{ 1}",
        "^a{,}$",
        "[[:alpha:]]",
        "^[:a:]$",
        r"x\vy",
        r"\vz",
        r"(a)\1 0",
        r"\072|[\72]",
    ]
    sources += [
        r"(?P<n>a)(?P=n)(?#no\)te)",
        "(?x: a a )0",
        "(?-x:a )#",
        "(?i)CAF",
        "(?-i:CALL)",
        "^k k k$",
        "a\n",
        "^$",
    ]
    sources += [rb"^..$", b"\xc3\xa9", rb"caf\w", rb"[\xc3]\x89"]
    for source in sources:
        assert_matches_as_python(re.compile(source, flags), text)


def test_random_compiled_patterns_match_as_in_python(text: Path) -> None:
    pieces = [
        *"aAkd5 #\n.^$|*+?{}[]():-,1",
        "é",
        r"\d",
        r"\w",
        r"\W",
        r"\s",
        r"\b",
        r"\1",
        "(?:",
        "(?=",
        "(?i:",
        "{2}",
        "[^",
    ]
    draw, tried = random.Random(1), 0
    while tried < 1500:
        flags = draw.choice([0, re.IGNORECASE, re.ASCII]) | draw.choice([0, re.VERBOSE])
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                pattern = re.compile("".join(draw.choices(pieces, k=draw.randint(1, 7))), flags)
        except re.error:
            continue
        assert_matches_as_python(pattern, text)
        tried += 1


def test_a_compiled_pattern_goes_with_other_patterns_and_options(text: Path) -> None:
    digits = re.compile(r"call \d+", re.IGNORECASE)
    assert [match.text for match in flz.grep(digits, text, only_matching=True)] == ["call 555", "CALL ٥٥٥"]
    assert [match.text for match in flz.grep([digits, "^:$"], text, not_="1234")] == ["CALL ٥٥٥", ":"]
    assert [match.text for unit in flz.plan(digits, text, line_regexp=True) for match in unit.search()] == ["CALL ٥٥٥"]
    options: dict[str, Any]
    for options in {"fixed_strings": True}, {"and_": re.compile(b"a")}, {"not_": r"\<a"}:
        with pytest.raises(ValueError, match="compiled pattern"):
            flz.grep(digits, text, **options)
