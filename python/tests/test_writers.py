"""Writers lose no line, repeat none, and let nobody read more than before."""

import fcntl
import gzip
import io
import multiprocessing
import os
import signal
import stat
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import FrameType
from typing import Any

import flz
import pytest
from conftest import run


def mode_of(path: Path) -> int:
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture(autouse=True)
def usual_umask() -> Iterator[None]:
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.mark.parametrize("mode", ["ab", "at", "wb", "wt"])
def test_threads_that_share_a_file_write_each_line_once(tmp_path: Path, mode: Any) -> None:
    def write(thread: int) -> None:
        for number in range(3000):
            line = f"{thread} {number} {'x' * 3000}\n"
            file.write(line if "t" in mode else line.encode())
            if thread == 0 and number > 2700 and number % 10 == 0:
                file.flush()

    with flz.open(tmp_path / "a.flz", mode, 1) as file, ThreadPoolExecutor() as pool:
        list(pool.map(write, range(5)))
    lines = [line.split()[:2] for line in flz.open(tmp_path / "a.flz", "rt")]
    expected = [[str(thread), str(number)] for thread in range(5) for number in range(3000)]
    assert sorted(lines, key=lambda line: line[0]) == expected


@pytest.mark.parametrize("mode", ["ab", "at"])
def test_ctrl_c_at_any_moment_of_a_commit_loses_and_repeats_nothing(tmp_path: Path, mode: Any) -> None:
    is_armed, interruptions, written = False, 0, 0

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal is_armed
        if is_armed:
            is_armed = False
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, 0.0007, 0.0007)
    try:
        with flz.open(tmp_path / "a.flz", mode) as file:
            while interruptions < 100:
                file.write(f"{written}\n" if "t" in mode else b"%d\n" % written)
                written += 1
                try:
                    is_armed = True
                    file.flush()
                    is_armed = False
                except KeyboardInterrupt:
                    interruptions += 1
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert [int(line) for line in flz.open(tmp_path / "a.flz")] == list(range(written))


@pytest.mark.parametrize("mode", ["ab", "at"])
def test_ctrl_c_while_a_close_waits_for_the_lock_keeps_the_text(tmp_path: Path, mode: str) -> None:
    script = f"""import flz, signal, sys, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
with flz.open("a.flz", "{mode}") as file:
    file.write({"b" * ("b" in mode)}"kept\\n")
    print(flush=True)
    sys.stdin.readline()
    threading.Timer(0.3, lambda: (signal.raise_signal(signal.SIGINT), threading.Timer(0.3, print).start())).start()"""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", script], cwd=tmp_path, **pipes) as child:
        assert child.stdin and child.stdout and child.stdout.readline()
        with (tmp_path / "a.flz").open("rb") as rival:
            fcntl.flock(rival, fcntl.LOCK_EX)
            child.stdin.close()
            child.stdout.readline()
        assert child.stderr and b"KeyboardInterrupt" in child.stderr.read()
    assert run("cat", tmp_path / "a.flz") == b"kept\n"


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_commits_only_its_own_lines(tmp_path: Path) -> None:
    def write() -> None:
        print("child", file=file, flush=True)

    with flz.open(tmp_path / "a.flz", "at") as file:
        print("parent", file=file)
        child = multiprocessing.get_context("fork").Process(target=write)
        child.start()
        child.join()
    assert run("cat", tmp_path / "a.flz") == b"child\nparent\n"
    with pytest.raises(ValueError, match="closed"):
        file.write("late\n")


def test_compressed_bytes_and_text_are_not_joined_in_one_member(tmp_path: Path) -> None:
    for first, second in (b"text\n", gzip.compress(b"more\n")), (gzip.compress(b"text\n"), b"more\n"):
        with flz.open(tmp_path / "a.flz", "wb") as file:
            file.write(first)
        with flz.open(tmp_path / "a.flz", "ab") as file, pytest.raises((ValueError, OSError), match="compressed"):
            file.write(second)
        assert [match.text for match in flz.grep("", tmp_path / "a.flz")] == ["text"]


def test_the_archive_that_follows_a_rotation_is_as_private(tmp_path: Path) -> None:
    with flz.open(path := tmp_path / "a.flz", "ab") as file:
        path.chmod(0o600)
        path.rename(tmp_path / "a.1.flz")
        file.write(memoryview(b"secret\n"))
    assert (mode_of(path), run("cat", path)) == (0o600, b"secret\n")


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o440])
def test_w_keeps_the_permissions_and_writes_through_a_link(tmp_path: Path, mode: int) -> None:
    link, target = tmp_path / "link.flz", tmp_path / "target.flz"
    link.symlink_to("target.flz")
    for text, expected in (b"first\n", 0o644), (b"second\n", mode):
        with flz.open(link, "wb") as file:
            file.write(text)
        assert (link.is_symlink(), mode_of(target), run("cat", target)) == (True, expected, text)
        target.chmod(mode)


def test_w_writes_into_a_pipe(tmp_path: Path) -> None:
    os.mkfifo(pipe := tmp_path / "pipe")
    received: list[bytes] = []
    reader = threading.Thread(target=lambda: received.append(pipe.read_bytes()))
    reader.start()
    with flz.open(pipe, "wt") as file:
        file.write("one\n")
    reader.join()
    assert pipe.is_fifo() and flz.open(io.BytesIO(received[0])).read() == b"one\n"
