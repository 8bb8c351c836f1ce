"""Conditions, typed columns, counts and kinds, on plain and on packed text."""

import datetime
import math
import pickle
from pathlib import Path
from typing import Any

import duckdb
import flz
import pyarrow
import pytest

TEXT = """\
{"ts":"2024-05-01T10:00:00Z","svc":"food","ms":1500,"ok":false,"req":{"id":"7"},"load":1}
{"ts":"2024-05-01T10:00:30Z","svc":"food","ms":90,"ok":true,"req":{"id":"8"},"load":NaN}
{"ts":"2024-05-01T10:02:00Z","svc":"pay","ms":2000,"load":0.5}
"""
START = datetime.datetime(2024, 5, 1, 10, tzinfo=datetime.timezone.utc)


@pytest.fixture(params=["log", "log.flz"])
def path(tmp_path: Path, request: pytest.FixtureRequest) -> Path:
    path = tmp_path / str(request.param)
    with (flz.open if path.suffix else open)(path, "wb") as file:
        file.write(TEXT.encode())
    return path


def table(rows: Any) -> dict[str, list[Any]]:
    return dict(pyarrow.table(rows).to_pydict())


def test_selected_fields_are_typed_columns(path: Path) -> None:
    found = flz.grep("", path, where=["ms>1000", "svc!=x"], select=["@time", "ms", "ok", "req.id", "load", "req"])
    kinds = ["timestamp[us, tz=UTC]", "int64", "bool", "string", "double", "string"]
    assert [str(kind) for kind in pyarrow.table(found).schema.types] == kinds
    rows = [(START, 1500, False, "7", 1, '{"id":"7"}'), (START.replace(minute=2), 2000, None, None, 0.5, None)]
    assert list(zip(*table(found).values(), strict=True)) == list(found) == rows
    first = pickle.loads(pickle.dumps(next(found)))
    assert (first.time, first.req_id) == (START, "7")
    assert duckdb.connect().execute("select sum(ms) from found").fetchall() == [(3500,)]
    assert math.isnan(table(flz.grep("", path, where="ms=90", select="load"))["load"][0])
    assert table(flz.grep("pay", path, select="ms, svc", types={"ms": str})) == {"ms": ["2000"], "svc": ["pay"]}


def test_a_late_value_of_another_type_raises_and_says_what_to_give(tmp_path: Path) -> None:
    (tmp_path / "t").write_text("n;m\n" + "1;\n" * 150_000 + "1.5;x\n")
    with pytest.raises(OSError, match=r'has the value "1\.5"; give types'):
        pyarrow.table(flz.grep("", tmp_path / "t", csv=True, select="n,m"))
    found = table(flz.grep("", tmp_path / "t", csv=True, select="n,m", types={"n": float}))
    assert (found["n"][-2:], found["m"][-2:]) == ([1, 1.5], ["", "x"])


def test_counts_are_arrow_streams(path: Path) -> None:
    assert table(flz.count("", path, by=["svc"])) == {"count": [2, 1], "svc": ["food", "pay"]}
    assert list(flz.count("", path, by="ok", where="ms>100", top=1)) == [(1, None)]
    steps = table(flz.count("", path, histogram=datetime.timedelta(minutes=1)))
    assert steps == {"step": [START.replace(minute=minute) for minute in range(3)], "count": [2, 0, 1]}
    assert list(flz.count("", path, histogram="1h", by="svc")) == [(START, 2, "food"), (START, 1, "pay")]
    assert list(flz.count(["food", "tea"], path, patterns=True)) == [(2, "food"), (0, "tea")]
    grown = flz.count("", path, by="svc", since="2024-05-01T10:02Z", until="+2m", against="-2m")
    assert table(grown) == {"count": [1, 0], "earlier": [0, 2], "svc": ["pay", "food"]}
    kind = next(flz.count("", path, kinds=True, field="svc"))
    assert kind._asdict() == {"count": 2, "kind": "food", "line_number": 1, "time": START, "pattern": "food"}


def test_a_field_that_no_line_has_raises_unless_another_unit_has_it(path: Path, tmp_path: Path) -> None:
    with pytest.raises(ValueError, match="there are: ts, svc"):
        list(flz.grep("", path, where="service=pay"))
    with pytest.raises(ValueError, match="there are: ts, svc"):
        flz.plan("", path, select="service")
    (tmp_path / "other").write_text("service=tea\n")
    units = pickle.loads(pickle.dumps(flz.plan("", [path, tmp_path / "other"], where="service=tea", select="service")))
    assert [row for unit in units for row in unit.search()] == [("tea",)]
