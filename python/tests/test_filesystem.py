"""The fsspec file system by itself. `test_filesystem_clients.py` has the packages that use it."""

import errno
import io
import multiprocessing
import os
import pickle
import random
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import flz
import fsspec
import pytest
from conftest import log, put, run, serving

TEXTS = {"d/a.log": b"one\ntwo\n", "d/e/b.log": b"three", "d/e/empty": b"", "d/a [1] é.txt": b"\xff\0", "d/x::y": b"4"}


@pytest.fixture
def archive(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """An archive of the folder `d`, which is beside it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d/e/hollow").mkdir(parents=True)
    for name, text in TEXTS.items():
        (tmp_path / name).write_bytes(text)
    os.chmod("d/a.log", 0o640)
    os.utime("d/a.log", (0, 1_500_000_000.25))
    run("pack", "-o", "all.flz", "d")
    return tmp_path / "all.flz"


def mount(archive: object, **options: object) -> Any:
    return fsspec.filesystem("flz", fo=archive, **options)


def read(url: str, **options: object) -> bytes:
    with fsspec.open(url, **options) as file:
        return bytes(file.read())


def test_it_lists_and_globs_as_the_folder_does(archive: Path) -> None:
    fs, folder = mount(archive), fsspec.filesystem("dir", path=str(archive.parent))
    for path in "d", "d/e/", "d/e/hollow", "d/a.log":
        assert fs.ls(path, detail=False) == sorted(folder.ls(path, detail=False))
        assert fs.du(path) == folder.du(path)
        for options in {}, {"withdirs": True}, {"maxdepth": 1}, {"maxdepth": 2, "withdirs": True}:
            assert fs.find(path, **options) == folder.find(path, **options)
    for pattern in "d/*", "d/**", "**/*.log", "d/?/[a-c].log", "d/a.log", "d/none*", "none":
        assert fs.glob(pattern) == folder.glob(pattern)
    assert fs.glob("d/*/") == ["d/e"]
    assert fs.ls("", detail=False) == fs.ls("flz:///", detail=False) == ["d"]
    assert [path for path, _, _ in fs.walk("")] == ["", "d", "d/e", "d/e/hollow"]
    assert fs.cat(fs.find("")) == TEXTS
    fs.get("d", "copy", recursive=True)
    subprocess.run(["diff", "-r", "d", "copy"], check=True)


def test_info_has_the_members_size_mode_and_time(archive: Path) -> None:
    fs = mount(archive)
    expected = {"name": "d/a.log", "type": "file", "size": 8, "mode": 0o640, "mtime": 1_500_000_000.25}
    assert fs.info("flz:///d/./a.log").items() >= expected.items()
    assert fs.modified("d/a.log") == datetime(2017, 7, 14, 2, 40, 0, 250_000, timezone.utc)
    fs.info("d/a.log").clear()
    assert (fs.size("d/a.log"), fs.isfile("d/a.log"), fs.isdir("d"), fs.exists("d/a")) == (8, True, True, False)


def test_every_file_has_a_path_whatever_its_stored_name(tmp_path: Path) -> None:
    for name in "/var/a", "var/a", "./b//c", "../../up", "var", os.fsdecode(b"\xff"):
        with flz.open(tmp_path / "a.flz", "ab", member=name) as file:
            file.write(os.fsencode(name))
    fs = mount(tmp_path / "a.flz")
    expected = {"var/a": b"var/a", "var/a~2": b"/var/a", "b/c": b"./b//c", "up": b"../../up", "var~2": b"var"}
    assert fs.cat(fs.find("")) == expected | {"\udcff": b"\xff"}


def test_links_are_left_out(archive: Path) -> None:
    os.symlink("a.log", "d/current.log")
    run("add", archive, "d", "-q")
    assert b"current.log" in run("list", archive)
    assert mount(archive).glob("d/*.log") == ["d/a.log"]


def test_the_only_file_needs_no_name(archive: Path) -> None:
    run("pack", "-o", "one [1].flz", "d/e/b.log")
    assert read("flz://::one [1].flz") == b"three"
    with pytest.raises(IsADirectoryError, match="5 files, so name one, as in flz://d/"):
        read("flz://::all.flz")


def test_mistakes_are_named(archive: Path) -> None:
    with pytest.raises(FileNotFoundError, match="No such member in .*all.flz: 'd/none'"):
        read("flz://d/none::all.flz")
    with pytest.raises(FileNotFoundError, match="none.flz"):
        read("flz://d/a.log::none.flz")
    with pytest.raises(FileNotFoundError):
        mount(archive).ls("none")
    with pytest.raises(IsADirectoryError):
        read("flz://d::all.flz")
    with pytest.raises(OSError, match=r"d/a\.log: .*not a.* archive"):
        read("flz://a::d/a.log")
    with pytest.raises(ValueError, match="flz://MEMBER::ARCHIVE"):
        read("flz://all.flz")


def test_writes_are_refused(archive: Path) -> None:
    fs, before = mount(archive), archive.read_bytes()
    calls: list[tuple[Any, ...]] = [("open", "d/a.log", mode) for mode in ("wb", "a", "xb", "r+b")]
    calls += [("pipe", "n", b""), ("rm", "d/a.log"), ("mkdir", "n"), ("mv", "d/a.log", "n")]
    for method, *arguments in calls:
        with pytest.raises(OSError, match="flz.open") as refusal:
            getattr(fs, method)(*arguments)
        assert refusal.value.errno == errno.EROFS
    assert archive.read_bytes() == before


def test_seeks_and_reads_agree_with_the_plain_file(large: Path) -> None:
    draw, fs = random.Random(1), mount(large)
    with fs.open("app.log") as file, large.with_suffix("").open("rb") as plain:
        assert file.size == file.seek(0, io.SEEK_END) == plain.seek(0, io.SEEK_END)
        for _ in range(60):
            moves = [(draw.randrange(file.size), 0), (draw.randrange(99_999), 1), (-draw.randrange(999), 2)]
            move, length = draw.choice(moves), draw.choice([0, 1, 70_000, 3_000_000])
            assert file.seek(*move) == plain.seek(*move)
            assert (file.read(length), file.readline()) == (plain.read(length), plain.readline())
        assert file.seek(0) == plain.seek(0)
        assert all(ours == theirs for ours, theirs in zip(file, plain, strict=True))
        plain.seek(-50, io.SEEK_END)
        assert fs.cat_file("app.log", -50, -10) == plain.read(40)


def test_damage_raises_and_the_text_before_it_is_read(large: Path, tmp_path: Path) -> None:
    packed = bytearray(large.read_bytes())
    (tmp_path / "cut.flz").write_bytes(packed[: len(packed) // 2])
    with pytest.raises(flz.DamagedError, match="cut.flz"):
        mount(tmp_path / "cut.flz")
    start = len(packed) // 2
    packed[start : start + 500_000] = bytes(500_000)
    (tmp_path / "a.flz").write_bytes(packed)
    for place in tmp_path / "a.flz", io.BytesIO(packed):
        fs, parts = mount(place), []
        with pytest.raises(flz.DamagedError, match="app.log"):
            fs.cat("app.log")
        with fs.open("app.log") as file, pytest.raises(flz.DamagedError):
            while part := file.read(1 << 20):
                parts.append(part)
        assert len(parts) > 20 and large.with_suffix("").read_bytes().startswith(b"".join(parts))


def test_mended_damage_warns(large: Path) -> None:
    packed = bytearray(large.read_bytes())
    packed[len(packed) // 2] ^= 1
    with pytest.warns(flz.DamageWarning):
        assert mount(io.BytesIO(packed)).cat("app.log") == large.with_suffix("").read_bytes()


def test_later_damage_is_not_taken_for_absence(archive: Path) -> None:
    fs = mount(archive)
    os.truncate(archive, archive.stat().st_size // 2)
    for call in fs.exists, fs.isfile, fs.isdir, fs.walk, fs.find, fs.glob, fs.ls:
        with pytest.raises(flz.DamagedError):
            call("d")


def test_a_failure_of_the_storage_is_raised_as_itself_and_passes(large: Path) -> None:
    class Flaky(io.BytesIO):
        fails = False

        def read(self, size: int | None = -1) -> bytes:
            if self.fails:
                raise ConnectionResetError("the line dropped")
            return super().read(size)

    storage = Flaky(large.read_bytes())
    fs, storage.fails = mount(storage), True
    with pytest.raises(ConnectionResetError, match="the line dropped"):
        fs.cat("app.log")
    with pytest.raises(ConnectionResetError, match="the line dropped"):
        mount(storage)
    storage.fails = False
    assert fs.cat("app.log") == large.with_suffix("").read_bytes()


def test_it_follows_the_archive_while_no_file_is_open(archive: Path) -> None:
    fs = mount(archive)
    with fs.open("d/a.log") as file:
        run("append", archive, "d/a.log", stdin=b"more\n")
        run("compact", archive)
        assert (fs.size("d/a.log"), file.read()) == (8, b"one\ntwo\n")
        assert read("flz://d/a.log::all.flz") == b"one\ntwo\nmore\n"
    assert fs.cat("d/a.log") == b"one\ntwo\nmore\n"
    run("append", archive, "new", stdin=b"5\n")
    assert fs.cat("new") == b"5\n"
    run("pack", "-f", "-o", archive, "d/e/b.log")
    assert fs.find("") == ["d/e/b.log"]
    before = fs.ukey("d/e/b.log")
    status = os.stat("d/e/b.log")
    Path("d/e/b.log").write_bytes(b"THREE")
    os.utime("d/e/b.log", ns=(status.st_atime_ns, status.st_mtime_ns))
    run("pack", "-f", "-o", archive, "d/e/b.log")
    assert fs.ukey("d/e/b.log") != before
    archive.unlink()
    assert not fs.exists("d/e/b.log")


def test_without_an_archive_each_path_names_its_own(archive: Path) -> None:
    fs = fsspec.filesystem("flz")
    run("pack", "-o", "one.flz", "d/a.log")
    assert fs.glob("flz://**/*.log::all.flz") == ["d/a.log::all.flz", "d/e/b.log::all.flz"]
    assert fs.ls("d/e/hollow::all.flz") == []
    assert list(fs.cat("flz://d/a.log::*.flz").values()) == [b"one\ntwo\n"] * 2
    assert (fs.size("::one.flz"), fs.cat_file("::one.flz")) == (8, b"one\ntwo\n")
    with fs.open("d/a.log::all.flz"):
        run("append", archive, "d/a.log", stdin=b"more\n")
        descriptors = len(os.listdir("/dev/fd"))
        for number in range(100):
            os.link("one.flz", f"{number}.flz")
            assert fs.exists(f"d::{number}.flz")
        assert len(os.listdir("/dev/fd")) < descriptors + 50
        assert fs.size("d/a.log::all.flz") == 8


def test_threads_share_it(large: Path) -> None:
    text, starts = large.with_suffix("").read_bytes(), range(0, 200_000_000, 4_999_999)
    fsspec.filesystem("memory").pipe("/large.flz", large.read_bytes())
    systems = [mount(large), mount("memory://large.flz"), mount("memory://large.flz")]
    with ThreadPoolExecutor(8) as pool:
        parts = pool.map(lambda start: systems[start % 3].cat_file("app.log", start, start + 999), starts)
        assert list(parts) == [text[start : start + 999] for start in starts]


def test_threads_that_share_a_file_read_from_their_own_seeks(archive: Path) -> None:
    with mount(archive).open("d/a.log") as file, ThreadPoolExecutor(1) as other:
        file.seek(4)
        other.submit(file.seek, 1).result()
        assert (file.tell(), file.read(2), other.submit(file.read, 2).result()) == (4, b"tw", b"ne")
        file.seek(0)
        assert (other.submit(file.readline).result(), file.read()) == (b"one\n", b"two\n")


@pytest.mark.filterwarnings("ignore:.*fork")
def test_it_pickles_and_survives_a_fork(archive: Path, prefix: str) -> None:
    put(archive, f"{prefix}/all.flz")
    systems = [mount("all.flz"), mount(f"{prefix}/all.flz")]
    os.chdir("d")
    pickled = pickle.dumps([*systems, fsspec.open("flz://d/a.log::../all.flz")])
    script = "import pickle, sys; a, b, c = pickle.load(sys.stdin.buffer); print(a.du(''), b.du(''), c.open().read())"
    assert subprocess.check_output([sys.executable, "-c", script], input=pickled, cwd="/") == b"16 16 b'one\\ntwo\\n'\n"
    fork = multiprocessing.get_context("fork")
    queue = fork.Queue()
    with systems[0].open("d/a.log") as file:
        fork.Process(target=lambda: queue.put([file.read(), *(fs.cat("d/a.log") for fs in systems)])).start()
        assert queue.get(timeout=300) == [b"one\ntwo\n"] * 3


def test_it_chains_with_other_file_systems(archive: Path) -> None:
    fsspec.filesystem("memory").pipe("/all.flz", archive.read_bytes())
    with zipfile.ZipFile("outer.zip", "w") as outer:
        outer.write("all.flz")
    with serving(bytearray(archive.read_bytes())) as port:
        web = f"http://127.0.0.1:{port}/all.flz"
        for place in "memory://all.flz", f"file://{archive}", "zip://all.flz::outer.zip", web:
            assert read(f"flz://d/a.log::{place}") == b"one\ntwo\n"
    assert read("simplecache::flz://d/a.log::all.flz", simplecache={"cache_storage": "cache"}) == b"one\ntwo\n"
    assert mount(fsspec.open("all.flz")).cat("d/e/b.log") == b"three"


def test_a_server_without_ranges_needs_a_cache(large: Path, tmp_path: Path) -> None:
    with serving(bytearray(large.read_bytes())) as port:
        web = f"http://127.0.0.1:{port}/app.flz"
        with pytest.raises(ValueError, match="range requests"):
            read(f"flz://app.log::{web}")
        with fsspec.open(f"flz://app.log::simplecache::{web}", simplecache={"cache_storage": str(tmp_path)}) as file:
            assert file.readline() == log(1)


def test_s3_is_read_by_ranges_with_the_options_of_s3fs(
    prefix: str, large: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    put(large, url := f"{prefix}/app.flz")
    options = {"key": "tester", "secret": "not-a-secret", "endpoint_url": os.environ["AWS_ENDPOINT_URL"]}
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong")
    with pytest.raises(PermissionError):
        read(f"flz://app.log::{url}", s3={"skip_instance_cache": True})
    s3file, fetched = sys.modules["s3fs"].S3File, []
    fetch = s3file._fetch_range

    def counted(file: object, start: int, end: int) -> object:
        fetched.append(end - start)
        return fetch(file, start, end)

    monkeypatch.setattr(s3file, "_fetch_range", counted)
    text = large.with_suffix("").read_bytes()
    for spelled in {"s3": options}, options:
        fetched.clear()
        (member,) = fsspec.open_files(f"flz://*.log::{url}", **spelled)
        with member as file:
            file.seek(100_000_000)
            assert file.read(1000) == text[100_000_000:100_001_000]
        assert 0 < sum(fetched) < large.stat().st_size * 2 / 3
    assert read(f"flz://app.log::{url}", s3=options) == text


def test_an_object_that_is_replaced_is_followed_or_raises(prefix: str, large: Path, archive: Path) -> None:
    put(large, url := f"{prefix}/app.flz")
    fs = mount(url)
    with fs.open("app.log") as file, pytest.raises(OSError, match="no longer exists"):
        put(archive, url)
        file.read()
    assert fs.cat("d/a.log") == b"one\ntwo\n"
    with pytest.raises(FileNotFoundError):
        mount(f"{prefix}/none.flz")
