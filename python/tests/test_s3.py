"""The program and the package against a real S3 server."""

import multiprocessing
import os
import random
import re
import signal
import subprocess
import sys
from pathlib import Path

import flz
import pytest
from conftest import FLZ, log, put, run, s3_request, wait_until


def failure(*words: object, **settings: str) -> str:
    ended = subprocess.run(
        [FLZ, *map(str, words)], env=os.environ | settings, capture_output=True, text=True, check=False
    )
    assert ended.returncode == 2
    return ended.stderr


def test_a_prefix_is_searched_as_a_folder_is(prefix: str, tmp_path: Path) -> None:
    (tmp_path / "d").mkdir()
    for number, name in enumerate(["a b+é%41?.flz", "d/b.flz", "d.flz"]):
        for place in tmp_path, prefix:
            run("pack", "-o", f"{place}/{name}", "-", stdin=log(3000, number))
    s3_request("PUT", f"{prefix}/folder/", "--data", "").check_returncode()
    for flags in ["-n"], ["-c", "--exclude-dir=d"], ["-l", "--glob=**/d/*"]:
        expected = run("grep", "-r", *flags, "id=00", tmp_path).decode().replace(str(tmp_path), prefix)
        assert run("grep", "-r", *flags, "id=00", f"{prefix}/").decode() == expected
    assert [match.text for match in flz.grep("id=00", prefix)] == [match.text for match in flz.grep("id=00", tmp_path)]
    assert "-f overwrites" in failure("pack", "-o", f"{prefix}/d.flz", tmp_path)
    assert "-r searches" in failure("grep", "x", f"{prefix}/")


def test_refusals_name_the_url_and_no_secret(prefix: str) -> None:
    assert re.search(f"{prefix}/x: .*404", failure("cat", f"{prefix}/x"))
    for words in ["cat", f"{prefix}/x"], ["grep", "-r", "x", f"{prefix}/"], ["pack", "-o", f"{prefix}/x", __file__]:
        said = failure(*words, AWS_SECRET_ACCESS_KEY="HIDDEN", AWS_SESSION_TOKEN="HIDDEN")
        assert prefix in said and "HIDDEN" not in said
    with pytest.raises(FileNotFoundError):
        flz.Archive(f"{prefix}/x")


def test_a_large_upload_is_whole_or_absent(prefix: str, tmp_path: Path) -> None:
    noise = random.Random(1).randbytes(70 << 20)
    (tmp_path / "a").write_bytes(noise)
    (tmp_path / "b.gz").write_bytes(b"\x1f\x8b\x08")
    failure("pack", "-1", "--import", "-o", f"{prefix}/x.flz", tmp_path)
    assert "no object" in failure("grep", "-r", "x", f"{prefix}/")
    assert b"<Upload>" not in s3_request("GET", "s3://logs?uploads=").stdout
    run("pack", "-1", "-o", f"{prefix}/x.flz", tmp_path / "a")
    assert run("cat", f"{prefix}/x.flz") == noise


def test_a_large_upload_does_not_overwrite_what_appears_meanwhile(prefix: str) -> None:
    with pytest.raises(FileExistsError), flz.open(f"{prefix}/x.flz", "xb", 1) as file:
        file.write(random.Random(1).randbytes(40 << 20))
        run("pack", "-o", f"{prefix}/x.flz", "-", stdin=b"first\n")
    assert run("cat", f"{prefix}/x.flz") == b"first\n"
    assert b"<Upload>" not in s3_request("GET", "s3://logs?uploads=").stdout


def test_ctrl_c_aborts_an_upload(prefix: str) -> None:
    script = f"""import flz, os, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
with flz.open("{prefix}/x.flz", "wb", 1) as file:
    while True: file.write(os.urandom(1 << 20))"""
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as child:
        wait_until(lambda: b"<Upload>" in s3_request("GET", "s3://logs?uploads=").stdout)
        child.send_signal(signal.SIGINT)
    assert b"<Upload>" not in s3_request("GET", "s3://logs?uploads=").stdout


@pytest.mark.filterwarnings("ignore:.*fork")
def test_an_object_gives_the_files_lines_also_after_a_fork(prefix: str, large: Path) -> None:
    put(large, url := f"{prefix}/app.flz")
    local, distant = flz.Archive(large)["app.log"], flz.Archive(url)["app.log"]
    for flags in ["-n", local[123_456][-16:].decode()], ["--since=2024-05-05 00:00Z", "--until=2024-05-05 00:10Z", ""]:
        assert run("grep", *flags, url) == run("grep", *flags, large)
    assert distant[7] == local[7]
    fork = multiprocessing.get_context("fork")
    queue = fork.Queue()
    fork.Process(target=lambda: queue.put(distant[::9999])).start()
    assert queue.get(timeout=300) == local[::9999]
