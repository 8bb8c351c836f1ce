"""The recipes of docs/other-tools.md, on the real programs."""

import os
import re
import shutil
import stat
import subprocess
import sysconfig
from pathlib import Path

import pytest
from conftest import FLZ, log, run

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/other-tools.md").read_text()
ODD_NAMES = ["a b.log", "-rf", "two\nlines\n", "back\\n'slash\" $(x) *", os.fsdecode(b"caf\xe9")]
COMPRESSORS = pytest.mark.parametrize(("compressor", "suffix"), [("gzip", "gz"), ("zstd", "zst")])


@pytest.fixture(autouse=True)
def workplace(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    """A working folder with the page's script, where `flz` and `duckdb` are commands."""
    program = os.path.abspath(FLZ)
    monkeypatch.chdir(tmp_path)
    for folder in "bin", "tmp", "tree":
        os.mkdir(folder)
    os.symlink(program, "bin/flz")
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:{sysconfig.get_path('scripts')}:{os.environ['PATH']}")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    monkeypatch.delenv("XDG_CONFIG_HOME", raising=False)
    (script,) = re.findall("```bash\n(.*?)```", PAGE, re.DOTALL)
    Path("from-flz").write_text(script)
    os.chmod("from-flz", 0o755)


def shell(script: str) -> subprocess.CompletedProcess[str]:
    command = ["bash", "-c", script]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", check=False)


def steps() -> list[tuple[str, str]]:
    """Each command of the page with its output. A command starts after `$ `, and goes on after `> `."""
    text = "".join(re.findall("```console\n(.*?)```", PAGE, re.DOTALL))
    found = re.findall(r"^\$ (.*\n(?:> .*\n)*)((?:(?!\$ ).*\n)*)", text, re.MULTILINE)
    return [(command.replace("\n> ", "\n"), output) for command, output in found]


def recipe(word: str) -> str:
    return next(command for command, _ in steps() if word in command)


def test_the_recipes_print_what_the_page_shows() -> None:
    shutil.copytree(ROOT / "samples", "samples")
    assert len(steps()) == PAGE.count("\n$ ")
    ended = shell("".join(f'{command}echo "status $?"\n' for command, _ in steps()))
    assert ended.stdout == "".join(f"{output}status 0\n" for _, output in steps()), ended.stderr


def write_damaged(path: str) -> None:
    packed = bytearray(run("-c", stdin=log(20_000)))
    packed[len(packed) // 2 : len(packed) // 2 + 20_000] = bytes(20_000)
    Path(path).write_bytes(packed)


def test_ripgrep_and_less_take_odd_names_and_tell_of_damage() -> None:
    os.mkdir("logs")
    Path("logs/-a b.flz").write_bytes(run("-c", stdin=b"ERROR one\n"))
    Path("logs/empty.flz").write_bytes(run("-c"))
    Path("logs/plain").write_bytes(b"two\n")
    write_damaged("logs/z.flz")
    searched = shell(recipe("> flzcat") + recipe("rg --pre"))
    assert (searched.returncode, searched.stdout) == (2, "logs/-a b.flz:1\n")
    assert "damaged" in searched.stderr
    paged = shell(recipe("LESSOPEN") + "cd logs; less -- '-a b.flz'; less empty.flz; less plain; less z.flz >/dev/null")
    assert paged.stdout == "ERROR one\ntwo\n"
    assert "damaged" in paged.stderr


def fill(folder: Path) -> list[Path]:
    """Files with odd names, each with a text, a mode and a time of its own."""
    folder.mkdir(parents=True, exist_ok=True)
    files = [folder / name for name in ODD_NAMES]
    for number, file in enumerate(files):
        file.write_bytes(log(number * 100, number))
        file.chmod([0o600, 0o640, 0o644, 0o444, 0o755][number])
        os.utime(file, ns=(0, 1_500_000_000_123_456_789 + number * 10**9))
    return files


def described(folder: str) -> dict[str, tuple[int, int, object]]:
    """The mode, time and content of all that is in a folder. A link's time is not stored."""
    found: dict[str, tuple[int, int, object]] = {}
    for path in Path(folder).rglob("*"):
        status, name = path.lstat(), str(path.relative_to(folder))
        if path.is_symlink():
            found[name] = status.st_mode, 0, os.readlink(path)
        else:
            found[name] = status.st_mode, status.st_mtime_ns, path.is_file() and path.read_bytes()
    return found


def files_in(folder: str) -> dict[str, tuple[int, int, object]]:
    return {name: facts for name, facts in described(folder).items() if stat.S_ISREG(facts[0])}


def leave(compressor: str) -> subprocess.CompletedProcess[str]:
    ended = shell(recipe("./from-flz").replace("gzip", compressor).replace("logs", "tree"))
    assert os.listdir("tmp") == []
    return ended


@COMPRESSORS
def test_archives_of_one_file_come_back_exactly(compressor: str, suffix: str) -> None:
    files = fill(Path("tree")) + fill(Path("tree/-deep/new\nfolder"))
    before = files_in("tree")
    for number, file in enumerate(files):
        run(*[["pack"], [], ["-n"]][number % 3], "--", file)
        file.unlink()
    assert leave(compressor).returncode == 0
    assert sorted(files_in("tree")) == sorted(f"{name}.{suffix}" for name in before)
    for file in files:
        subprocess.run([compressor, "-dq", f"{file}.{suffix}"], check=True)
    assert files_in("tree").items() >= before.items()


@COMPRESSORS
def test_archives_of_many_files_come_back_exactly(compressor: str, suffix: str) -> None:
    fill(Path("source/sub/folder"))
    fill(Path("source"))
    os.mkdir("source/hollow", 0o500)
    os.symlink("../a b.log", "source/sub/link")
    run("source/a b.log")
    assert shell("cd source && flz pack -o '../tree/all of it.flz' -- *").returncode == 0
    os.chmod("tree/all of it.flz", 0o440)
    packed = files_in("tree")["all of it.flz"]
    assert leave(compressor).returncode == 0
    assert {name: facts[:2] for name, facts in files_in("tree").items()} == {f"all of it.tar.{suffix}": packed[:2]}
    assert shell("mkdir back && tar -C back -xpf tree/*").returncode == 0
    assert described("back") == described("source")


def test_a_renamed_and_private_archive_keeps_its_name_and_its_readers() -> None:
    Path("-app.log.3.flz").write_bytes(run("-c", stdin=b"secret\n"))
    assert shell("chmod 600 ./-app* && setfacl -m user:4321:r ./-app* && ./from-flz gzip -app*").returncode == 0
    assert shell("zcat ./-app.log.3.gz").stdout == "secret\n"
    assert shell("getfacl -cn ./*.gz").stdout == "user::rw-\nuser:4321:r--\ngroup::---\nmask::r--\nother::---\n\n"


@COMPRESSORS
def test_a_failure_overwrites_nothing_and_leaves_nothing(compressor: str, suffix: str) -> None:
    sound = run("-c", stdin=log(100))
    for name in "taken", "folder", "link", "sound":
        Path(f"tree/{name}.flz").write_bytes(sound)
    Path(f"tree/taken.{suffix}").write_text("older")
    os.mkdir(f"tree/folder.{suffix}")
    os.symlink("elsewhere", f"tree/link.{suffix}")
    write_damaged("tree/damaged.flz")
    Path("tree/cut.flz").write_bytes(sound[: len(sound) // 2])
    Path("tree/empty.flz").touch()
    before = described("tree")
    ended = leave(compressor)
    assert ended.returncode != 0
    refused = re.findall(r"tree/(\w+).flz was not converted", ended.stderr)
    assert sorted(refused) == ["cut", "damaged", "empty", "folder", "link", "taken"]
    assert shell(f"{compressor} -dc tree/sound.{suffix} && rm tree/sound.{suffix}").stdout == log(100).decode()
    assert described("tree") == before


@pytest.mark.parametrize("members", [1, 2])
def test_a_compressor_that_fails_leaves_nothing(members: int) -> None:
    run("pack", "-o", "tree/a.flz", *fill(Path("source"))[:members])
    Path("bin/gzip").write_text("#!/bin/sh\ncat >/dev/null; echo half; exit 1\n")
    os.chmod("bin/gzip", 0o755)
    assert leave("gzip").returncode != 0
    assert os.listdir("tree") == ["a.flz"]
