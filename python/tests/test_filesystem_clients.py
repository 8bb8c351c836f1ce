"""pandas, DuckDB and `datasets` on the file system, which they find by its entry point."""

import gzip
import json
import multiprocessing
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import datasets
import duckdb
import fsspec
import pandas
import pytest
from conftest import put, run

ROWS = [{"id": number, "text": f"story {number * 7919 % 1000} é"} for number in range(3000)]
FILES = "flz://news/*.jsonl::news.flz"


def jsonl(rows: list[Any]) -> bytes:
    return "".join(f"{json.dumps(row)}\n" for row in rows).encode()


@pytest.fixture(autouse=True)
def archive(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    monkeypatch.chdir(tmp_path)
    os.mkdir("news")
    for part in range(3):
        Path(f"news/{part}.jsonl").write_bytes(jsonl(ROWS[part * 1000 :][:1000]))
    Path("news/all.jsonl.gz").write_bytes(gzip.compress(jsonl(ROWS)))
    pandas.DataFrame(ROWS).to_csv("news/all.csv", index=False)
    pandas.DataFrame(ROWS).to_parquet("news/all.parquet")
    run("pack", "news")
    return tmp_path / "news.flz"


def test_fsspec_is_optional_and_flz_needs_no_import() -> None:
    alone = "import sys; sys.modules['fsspec'] = None; import flz; flz.Archive('news.flz')"
    unnamed = "import pandas; assert len(pandas.read_json('flz://news/1.jsonl::news.flz', lines=True)) == 1000"
    for script in alone, unnamed:
        subprocess.run([sys.executable, "-c", script], check=True)


def test_pandas_reads_each_format(archive: Path, prefix: str) -> None:
    put(archive, f"{prefix}/news.flz")
    for place in "news.flz", f"{prefix}/news.flz":
        frames = [
            pandas.read_csv(f"flz://news/all.csv::{place}", storage_options={"s3": {"anon": False}}),
            pandas.read_json(f"flz://news/all.jsonl.gz::{place}", lines=True),
            pandas.concat(pandas.read_csv(f"flz://news/all.csv::{place}", chunksize=700)),
            pandas.read_parquet(f"flz://news/all.parquet::{place}"),
        ]
        assert [frame.to_dict("records") for frame in frames] == [ROWS] * 4
    with pytest.raises(OSError, match="only reads"):
        frames[0].to_csv("flz://news/all.csv::news.flz")


def database(**options: object) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config={"threads": 8, "autoinstall_known_extensions": False})
    connection.register_filesystem(fsspec.filesystem("flz", **options))
    return connection


def test_duckdb_reads_one_archive_or_many(archive: Path, prefix: str) -> None:
    put(archive, f"{prefix}/news.flz")
    expected = [tuple(row.values()) for row in ROWS]
    places = [(database(fo="news.flz"), ""), (database(), "::news.flz"), (database(), f"::{prefix}/*.flz")]
    for connection, suffix in places:
        for reader, name in ("json", "*.jsonl"), ("csv", "all.csv"), ("parquet", "all.parquet"):
            assert connection.sql(f"from read_{reader}('flz://news/{name}{suffix}')").fetchall() == expected
        with pytest.raises(Exception, match="none.csv"):
            connection.sql(f"from read_csv('flz://none.csv{suffix}')").fetchall()
    os.utime("news/0.jsonl", (0, 1_500_000_000))
    run("pack", "-o", "one.flz", "news/0.jsonl")
    assert database().sql("from read_json('flz://::one.flz')").fetchall() == expected[:1000]
    found = database().sql("select size, epoch(last_modified) from read_blob('flz://**::one.flz')").fetchall()
    assert found == [(os.path.getsize("news/0.jsonl"), 1_500_000_000)]


def test_duckdb_sees_what_was_appended_since_its_last_query() -> None:
    connection = database()
    for added in range(3):
        assert connection.sql(f"select count(*) from read_json('{FILES}')").fetchall() == [(3000 + added,)]
        run("append", "news.flz", "news/0.jsonl", stdin=jsonl(ROWS[:1]))


@pytest.mark.parametrize("kind", ["json", "csv", "parquet"])
def test_duckdb_reads_a_large_member_on_many_threads(kind: str) -> None:
    connection = database()
    rows = "select range as id, repeat('word ', 10) || hash(range) as text from range(1000000)"
    connection.sql(f"copy ({rows}) to 'large' (format {kind})")
    run("-1", "large")
    query = f"select count(*), sum(hash(id, text)) from read_{kind}($1)"
    expected = connection.execute(query, ["large"]).fetchall()
    assert connection.execute(query, ["flz://large::large.flz"]).fetchall() == expected
    with open("large.flz", "r+b") as file:
        file.seek(os.path.getsize("large.flz") // 2)
        file.write(bytes(1 << 20))
    with pytest.raises(Exception, match="damaged"):
        connection.execute(query, ["flz://large::large.flz"]).fetchall()


def load(files: str, builder: str = "json", **options: object) -> list[Any]:
    return list(datasets.load_dataset(builder, data_files=files, split="train", cache_dir="cache", **options))


def test_datasets_streams(archive: Path, prefix: str) -> None:
    assert load(FILES, streaming=True) == ROWS
    for builder, name in ("csv", "all.csv"), ("parquet", "all.parquet"), ("json", "all.jsonl.gz"):
        assert load(f"flz://news/{name}::news.flz", builder, streaming=True) == ROWS
    put(archive, f"{prefix}/news.flz")
    options = {"key": "tester", "secret": "not-a-secret"}
    for spelled in {"s3": options}, options:
        assert load(f"flz://news/*.jsonl::{prefix}/news.flz", streaming=True, storage_options=spelled) == ROWS
    with pytest.raises(FileNotFoundError):
        load("flz://none.jsonl::news.flz", streaming=True)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_datasets_streams_in_forked_workers() -> None:
    stream = datasets.load_dataset("json", data_files=FILES, split="train", streaming=True)
    assert next(iter(stream)) == ROWS[0]
    with multiprocessing.get_context("fork").Pool(3) as workers:
        parts = workers.map(list, [stream.shard(3, index) for index in range(3)])
    assert parts == [ROWS[:1000], ROWS[1000:2000], ROWS[2000:]]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_datasets_loads_on_several_workers(monkeypatch: pytest.MonkeyPatch) -> None:
    # In offline mode it refuses to copy from any URL, even of a local file. The mode stays on for everything else.
    monkeypatch.setattr(datasets.utils.file_utils, "_raise_if_offline_mode_is_enabled", lambda message: None)
    assert load(FILES, num_proc=2) == ROWS
    run("append", "news.flz", "news/2.jsonl", stdin=jsonl(ROWS[:1]))
    assert load(FILES, streaming=True) == load(FILES, download_mode="force_redownload") == ROWS + ROWS[:1]
