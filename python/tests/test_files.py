"""`flz.open`, and lines by number."""

import gzip
import io
import multiprocessing
import os
import pickle
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from operator import methodcaller
from pathlib import Path
from typing import cast

import flz
import pytest
from conftest import log, run


def test_open_writes_appends_and_reads_as_gzip_does(tmp_path: Path) -> None:
    path = tmp_path / "app.log.flz"
    with flz.open(path, "wt", 9) as text:
        print("één", file=text)
    with flz.open(path, "ab") as binary:
        binary.write(b"two\n")
        binary.flush()
        assert run("cat", path, "app.log").decode() == "één\ntwo\n"
    with flz.open(path, "rt") as text:
        assert list(text) == ["één\n", "two\n"]
    with flz.open(path) as binary:
        assert (binary.seek(-4, io.SEEK_END), binary.read(3), binary.seek(0), binary.read(2)) == (
            6,
            b"two",
            0,
            b"\xc3\xa9",
        )
    with pytest.raises(FileExistsError):
        flz.open(path, "x")
    with pytest.raises(FileNotFoundError):
        flz.open(tmp_path / "missing")


def test_open_takes_file_objects_and_other_formats() -> None:
    packed = io.BytesIO()
    with flz.open(packed, "wb") as file:
        file.write(log(5000))
    for stored in packed.getvalue(), gzip.compress(log(5000)):
        assert flz.open(io.BytesIO(stored)).read() == log(5000)


@pytest.mark.parametrize("suffix", ["flz", "gz"])
def test_any_mix_of_reads_and_seeks_gives_what_bytes_in_memory_do(tmp_path: Path, suffix: str) -> None:
    path, text = tmp_path / f"a.{suffix}", log(60_000) + b"long" * 700_000 + b"\n" + log(60_000) + b"no end"
    with flz.open(path, "wb", 1) if suffix == "flz" else gzip.open(path, "wb", 1) as sink:
        sink.write(text)
    chance, file, model = random.Random(1), cast(io.BufferedReader, flz.open(path)), io.BytesIO(text)
    assert isinstance(file, io.BufferedIOBase)
    for _ in range(400):
        size = chance.choice([0, 1, 70, 5000, 1_500_000])
        call = chance.choice(
            [
                methodcaller("read", size),
                methodcaller("readline"),
                methodcaller("readline", size),
                methodcaller("readlines", size + 1),
                methodcaller("seek", chance.randrange(len(text) + 9)),
                methodcaller("seek", -min(size, model.tell()), io.SEEK_CUR),
                methodcaller("seek", -size, io.SEEK_END),
            ]
        )
        assert call(file) == call(model), call
        assert file.peek(2)[:2] == text[model.tell() :][:2] and next(file, None) == next(model, None)
        some, into = file.read1(9), bytearray(3)
        assert some == model.read(len(some)) and into[: file.readinto(into)] == model.read(3)
        assert file.tell() == model.tell()
    file.close()
    with pytest.raises(ValueError, match="closed"):
        file.read()


def test_a_seek_never_reaches_a_file_that_has_taken_the_place_of_the_open_one(tmp_path: Path) -> None:
    run("pack", "-o", tmp_path / "a.flz", "-", stdin=b"old\n")
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"old\n"))
    with flz.open(tmp_path / "a.flz") as archive, flz.open(tmp_path / "a.gz") as stream:
        for name, file in ("a.flz", archive), ("a.gz", stream):
            assert file.read() == b"old\n"
            run("pack", "-fo", tmp_path / name, "-", stdin=b"new\n")
            file.seek(0)
        assert archive.read() == b"old\n"
        with pytest.raises(flz.ChangedError):
            stream.read()
    reading, writing = os.pipe()
    os.write(writing, b"once\n")
    os.close(writing)
    with open(reading, "rb"), flz.open(f"/dev/fd/{reading}") as pipe:
        assert pipe.read() == b"once\n"
        with pytest.raises(io.UnsupportedOperation):
            pipe.seek(0)


def test_threads_share_a_file_and_get_each_line_once(large: Path) -> None:
    with flz.open(large) as file, ThreadPoolExecutor() as pool:
        shares = list(pool.map(lambda _: list(file), range(3)))
    assert Counter(chain(*shares)) == Counter(large.with_suffix("").read_bytes().splitlines(keepends=True))


def test_a_block_that_raises_leaves_no_file(tmp_path: Path) -> None:
    with pytest.raises(ZeroDivisionError), flz.open(tmp_path / "a.flz", "wt") as file:
        file.write("half")
        file.write(str(1 / 0))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("saved", [b"a\n\nc\n", b"a\n\nc", b"\xef\xbb\xbfa\r\n\r\nc\r\n"])
def test_lines_are_the_same_however_the_file_was_saved(tmp_path: Path, saved: bytes) -> None:
    run("pack", "--name", "m", "-o", tmp_path / "a.flz", "-", stdin=saved)
    lines = flz.Archive(tmp_path / "a.flz")["m"]
    assert list(lines) == lines[:] == [lines[0], lines[1], lines[-1]] == [b"a", b"", b"c"]
    assert [match.text for match in flz.grep("", tmp_path / "a.flz")] == ["a", "", "c"]
    with pytest.raises(IndexError):
        lines.take([0, 3])


def test_lines_by_number(large: Path) -> None:
    archive, expected = flz.Archive(large), large.with_suffix("").read_bytes().splitlines()
    assert archive.members == ["app.log"] and "other" not in archive
    lines, indexes = archive["app.log"], random.Random(1).choices(range(len(expected)), k=3000)
    assert lines.take(indexes) == [lines[index] for index in indexes] == [expected[index] for index in indexes]
    assert list(lines) == expected


@pytest.mark.filterwarnings("ignore:.*fork")
def test_an_archive_keeps_its_state_through_pickles_and_forks(tmp_path: Path) -> None:
    path = tmp_path / "a.flz"
    run("append", path, "m", stdin=b"one\n")
    lines = flz.Archive(path)["m"]
    pickled = pickle.dumps(lines)
    run("append", path, "m", stdin=b"two\n")
    assert list(pickle.loads(pickled)) == [lines[0]] == [b"one"]
    fork = multiprocessing.get_context("fork")
    queue = fork.Queue()
    fork.Process(target=lambda: queue.put(lines.take([0]) + list(lines))).start()
    assert queue.get(timeout=300) == [b"one", b"one"]
    run("compact", path)
    with pytest.raises(flz.ChangedError):
        pickle.loads(pickled)[0]


def test_damage_raises_and_what_is_mended_warns(tmp_path: Path) -> None:
    path, text = tmp_path / "a.flz", log(80_000)
    run("pack", "-1", "--name", "m", "-o", path, "-", stdin=text)
    sound = path.read_bytes()
    path.write_bytes(sound[:300_000] + bytes(100) + sound[300_100:])
    with pytest.warns(flz.DamageWarning):
        assert flz.open(path).read() == text
    path.write_bytes(sound[:300_000] + bytes(100_000) + sound[400_000:])
    file = flz.open(path)
    lines = flz.Archive(path)["m"]
    for read in file.read, file.read, lambda: list(lines), lambda: lines[:], lambda: list(flz.grep("=0[0-9]f", path)):
        with pytest.raises(flz.DamagedError, match="a.flz"):
            read()
