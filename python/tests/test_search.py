"""Searches against the program's, Arrow, units, Ctrl-C, and the manual's examples."""

import gzip
import os
import pickle
import re
import signal
import subprocess
import sys
from datetime import timedelta
from pathlib import Path
from typing import Any

import flz
import pyarrow
import pytest
from conftest import FLZ, START, log, run

ROOT = Path(__file__).parents[2]


@pytest.fixture
def tree(tmp_path: Path) -> Path:
    (tmp_path / "a.log").write_bytes(log(3000))
    (tmp_path / "b.gz").write_bytes(gzip.compress(log(2000, seed=2)))
    run("pack", "--name", "c.log", "-o", tmp_path / "c.flz", "-", stdin=log(4000, seed=3))
    return tmp_path


@pytest.mark.parametrize(
    ("pattern", "options", "flags"),
    [
        ("ERROR .*id=a", {}, "-E"),
        ("warn", {"ignore_case": True, "word_regexp": True, "max_count": 3, "context": 1}, "-iw -m3 -C1"),
        ("id=\\d{4}", {"perl_regexp": True, "only_matching": True}, "-Po"),
        ("INFO", {"invert_match": True, "not_": "retry", "include": ["*.log"]}, "-v --not retry --include *.log"),
        (
            "",
            {"since": START + timedelta(minutes=5), "until": "2024-05-01 00:06Z"},
            "--since @1714521900 --until @1714521960",
        ),
        ("timeout", {"merge": True, "last": 7}, "--merge --last 7"),
    ],
)
def test_a_search_gives_the_programs_lines(tree: Path, pattern: str, options: dict[str, Any], flags: str) -> None:
    found = flz.grep(pattern, [tree], **options)
    printed = run("grep", "-rhnb", "--no-group-separator", *flags.split(), pattern, tree).decode().splitlines()
    assert [[str(m.line_number), str(m.offset), m.text] for m in found] == [
        re.split("[:-]", line, maxsplit=2) for line in printed
    ]
    assert pyarrow.table(found).to_pylist() == [match._asdict() for match in found] != []


def test_the_matches_in_a_field_are_decoded(tmp_path: Path) -> None:
    (tmp_path / "set").write_text('{"a":"caf\\u00e9 cafe","b":"cafe"}\n')
    found = flz.grep("caf.", tmp_path / "set", field="a", only_matching=True)
    assert [(match.offset, match.text) for match in found] == [(6, "café"), (16, "cafe")]


def test_bad_arguments_raise_the_usual_exceptions(tree: Path) -> None:
    with pytest.raises(ValueError, match="Unmatched|unmatched"):
        flz.grep("a(", tree)
    with pytest.raises(TypeError, match="ignorecase"):
        flz.grep("a", tree, ignorecase=True)  # type: ignore[call-overload]
    with pytest.raises(FileNotFoundError):
        flz.grep("a", tree / "missing")
    (tree / "plain").write_bytes(b"caf\xe9\n")
    assert [next(flz.grep("caf", tree / "plain", as_bytes=raw)).text for raw in (False, True)] == [
        "caf\ufffd",
        b"caf\xe9",
    ]
    with pytest.raises(ValueError, match="no time stamps"):
        list(flz.grep("", tree / "plain", since="today"))
    (tree / "b.gz").write_bytes((tree / "b.gz").read_bytes()[:-100])
    with pytest.raises(OSError, match="b.gz"):
        pyarrow.table(flz.grep("absent", tree))


def test_units_pickle_and_give_each_line_once(large: Path, tree: Path) -> None:
    units = pickle.loads(pickle.dumps(flz.plan("id=00", [large, tree], unit_bytes=1, since="2024-05-01 00:10Z")))
    expected = list(flz.grep("id=00", [large, tree], since="2024-05-01 00:10Z"))
    run("append", tree / "c.flz", "c.log", stdin=b"id=00 later\n")
    assert len(units) > 6 and [match for unit in units for match in unit.search()] == expected


@pytest.mark.parametrize("glob", ["src/**", "!src/**", "{src,doc}/*.flz", "**/b.log"])
def test_globs_mean_the_same_to_units_wherever_they_run(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, glob: str
) -> None:
    (tmp_path / "t/src").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "t")
    for name in "a.log", "src/b.log":
        Path(name).write_text(f"{name}\n")
    run("pack", "--name", "m", "-o", "src/c.flz", "-", stdin=b"member\n")
    expected = run("grep", "-rh", "-g", glob, "").decode().splitlines()
    assert 0 < len(expected) < 3 and [match.text for match in flz.grep("", ".", glob=glob)] == expected
    plans = [flz.plan("", ".", glob=glob), flz.plan("", tmp_path / "t", glob=glob)]
    monkeypatch.chdir(ROOT)
    for units in pickle.loads(pickle.dumps([*plans, flz.plan("", tmp_path / "t", glob=glob)])):
        assert [match.text for unit in units for match in unit.search()] == expected


def test_a_pipe_cannot_be_planned(tmp_path: Path) -> None:
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="not a regular file"):
        flz.plan("", tmp_path / "pipe")


def test_units_fail_only_if_no_text_has_stamps(tree: Path) -> None:
    (tree / "README").write_text("timeout\n")
    units = flz.plan("timeout", tree, since="2024-05-01")
    with pytest.warns(UserWarning, match="README"):
        assert [match for unit in units for match in unit.search()] == list(flz.grep("timeout", tree, since="@0"))
    with pytest.raises(ValueError, match="no time stamps"):
        flz.plan("timeout", tree / "README", since="2024-05-01")


@pytest.mark.parametrize("call", ["list(flz.grep('a', 'pipe'))", "flz.open('pipe').read()"])
def test_a_call_that_waits_lets_threads_run_and_heeds_ctrl_c(tmp_path: Path, call: str) -> None:
    os.mkfifo(tmp_path / "pipe")
    script = f"import flz, threading; threading.Timer(0.3, lambda: print(flush=True)).start(); {call}"
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    heed = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    with subprocess.Popen([sys.executable, "-c", heed + script], cwd=tmp_path, **pipes) as child:
        assert child.stdout and child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in child.communicate(timeout=300)[1]


def examples() -> list[str]:
    """Those of the manual, and of the last release's if RELEASED_MANUAL names that page."""
    pages = [ROOT / "docs/python.md", Path(os.environ.get("RELEASED_MANUAL", ROOT / "docs/python.md"))]
    return sorted({code for page in pages for code in re.findall("```python\n(.*?)```", page.read_text(), re.DOTALL)})


@pytest.mark.parametrize("example", examples())
def test_the_manuals_examples_print_what_they_show(tmp_path: Path, example: str) -> None:
    (tmp_path / "samples").symlink_to(ROOT / "samples")
    settings = os.environ | {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    settings["PATH"] = f"{Path(FLZ).absolute().parent}:{settings['PATH']}"
    printed = subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path, env=settings, text=True)
    assert printed.splitlines() == re.findall("# => (.*)", example)
