"""The searches for a database of documents, on plain and on packed text."""

import pickle
import re
from pathlib import Path
from typing import Any

import flz
import pyarrow
import pytest

TEXTS = {"a": "an oak, an oak\nMr Müller\telm\n", "b": "oak elm\nfir\n", "c": "Mahler\n"}


@pytest.fixture(params=["", ".flz"])
def folder(tmp_path: Path, request: pytest.FixtureRequest) -> Path:
    for name, text in TEXTS.items():
        with (flz.open if request.param else open)(tmp_path / f"{name}{request.param}", "wb") as file:
            file.write(text.encode())
    return tmp_path


def test_scope_file_judges_whole_texts(folder: Path) -> None:
    options: flz.Options = {"and_": "elm", "not_": "fir", "scope": "file"}
    found = list(flz.grep("oak", folder, **options))
    assert [(Path(match.path).stem, match.line_number) for match in found] == [("a", 1), ("a", 2)]
    units = pickle.loads(pickle.dumps(flz.plan("oak", folder, unit_bytes=1, **options)))
    assert [match for unit in units for match in unit.search()] == found


def test_fuzzy_reads_plain_strings(folder: Path) -> None:
    def matches(pattern: str, edits: int) -> list[str]:
        return [match.text for match in flz.grep(pattern, folder, fuzzy=edits, only_matching=True)]

    assert matches("Muller", True) == ["Müller"]
    assert matches("Muller", 2) == ["Müller", "Mahler"]
    assert matches("M.*r", 0) == []


def test_around_gives_two_more_columns(folder: Path) -> None:
    found = flz.grep("ller", folder, around=3)
    assert [(row.line_number, row.offset, row.before, row.text, row.after) for row in found] == [
        (2, 21, " Mü", "ller", "\tel")
    ]
    assert pyarrow.table(found).to_pylist() == [row._asdict() for row in found]
    assert [row for unit in flz.plan("ller", folder, around=3) for row in unit.search()] == list(found)
    assert pyarrow.table(flz.grep("ller", folder, around=1, as_bytes=True))["before"].to_pylist() == ["ü".encode()]


def test_count_gives_a_row_for_each_text(folder: Path) -> None:
    assert [row.count for row in flz.count("oak", folder)] == [1, 1, 0]
    counts = flz.count("oak", folder, count_matches=True)
    assert [(Path(row.path).stem, row.count) for row in counts] == [("a", 2), ("b", 1), ("c", 0)]
    assert pyarrow.table(counts).to_pylist() == [row._asdict() for row in counts]


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("oak", {"fuzzy": 4}),
        ("oak", {"fuzzy": 1, "extended_regexp": True}),
        (re.compile("oak"), {"fuzzy": 1}),
        ("oak", {"scope": "page"}),
        ("oak", {"scope": "file", "and_": "elm", "invert_match": True}),
        ("oak", {"around": -1}),
        ("oak", {"around": 1, "context": 1}),
    ],
)
def test_options_that_cannot_apply_raise(tmp_path: Path, pattern: str, options: dict[str, Any]) -> None:
    with pytest.raises(ValueError, match="fuzzy|scope|around"):
        flz.grep(pattern, tmp_path, **options)
