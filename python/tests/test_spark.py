"""A standalone cluster of two worker processes, on loopback."""

import contextlib
import gzip
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import flz
import pyspark
import pytest
import zstandard
from conftest import free_port, listens, log, put, run, wait_until
from pyspark.sql import DataFrame, SparkSession


@pytest.fixture(scope="module")
def workers() -> list[int]:
    """The process groups of the workers."""
    return []


@pytest.fixture(scope="module")
def spark(s3: None, workers: list[int], tmp_path_factory: pytest.TempPathFactory) -> Iterator[SparkSession]:
    home, folder, port = Path(pyspark.__file__).parent, tmp_path_factory.mktemp("spark"), free_port()
    os.environ.update(SPARK_HOME=str(home), SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    os.environ.update(SPARK_MASTER_OPTS="-Dspark.master.rest.enabled=false", SPARK_DAEMON_MEMORY="512m")
    with contextlib.ExitStack() as stack:

        def start(role: str, *words: object) -> int:
            command = [home / "bin/spark-class", f"org.apache.spark.deploy.{role}", "--host", "127.0.0.1"]
            process = subprocess.Popen(
                [*map(str, [*command, "--webui-port", 0, *words])], start_new_session=True, stderr=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(os.killpg, process.pid, signal.SIGKILL)
            return process.pid

        start("master.Master", "--port", port)
        wait_until(lambda: listens(port))
        master = f"spark://127.0.0.1:{port}"
        workers += [start("worker.Worker", "--cores", 1, "--work-dir", folder / name, master) for name in "ab"]
        builder = SparkSession.builder.master(master).config("spark.ui.enabled", "false")
        builder = builder.config("spark.scheduler.minRegisteredResourcesRatio", "1").config("spark.cores.max", "2")
        session = builder.config("spark.sql.warehouse.dir", str(folder)).getOrCreate()
        stack.callback(session.stop)
        flz.spark.register(session)
        yield session


def printed(frame: DataFrame) -> list[str]:
    return [f"{row.line_number}:{row.offset}:{row.text}" for row in sorted(frame.collect())]


def test_one_job_converts_a_data_set(spark: SparkSession, prefix: str, tmp_path: Path) -> None:
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.gz").write_bytes(gzip.compress(log(2000) + b"caf\xe9\n"))
    (tmp_path / "in/b.zst").write_bytes(zstandard.compress(log(3000, seed=2)))
    frame = spark.read.format("flz").option("as_bytes", True).load(str(tmp_path / "in")).select("text")
    for out in prefix, str(tmp_path / "out"):
        writer = frame.write.format("flz")
        writer.save(re.sub("^/", "file:/", out))
        with pytest.raises(Exception, match="already holds files"):
            writer.save(out)
        writer.mode("overwrite").save(out)
        assert run("grep", "-rh", "", f"{out}/") == run("grep", "-rh", "", tmp_path / "in")
    with pytest.raises(Exception, match="not hdfs:"):
        frame.write.format("flz").save("hdfs://127.0.0.1/out")


def names_in(place: str) -> list[str]:
    return [
        line.removeprefix(f"{place}/")
        for line in run("grep", "-rL", "^$x", f"{place}/", status=1).decode().splitlines()
    ]


def test_a_write_is_marked_and_an_overwrite_leaves_nothing_else(
    spark: SparkSession, prefix: str, tmp_path: Path
) -> None:
    (tmp_path / "old").write_text("old\n")
    for out in prefix, str(tmp_path / "out"):
        for name in ".hidden", "_temporary/0/part", "day=1/a":
            if out == prefix:
                put(tmp_path / "old", f"{out}/{name}")
            else:
                Path(out, name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(tmp_path / "old", Path(out, name))
                Path(out, name).parent.chmod(0o700)
        writer = spark.sql("select 'new'").write.format("flz")
        writer.mode("ignore").save(out)
        assert len(names_in(out)) == 3
        writer.mode("overwrite").save(out)
        assert [name[:10] for name in names_in(out)] == ["_SUCCESS", "part-00000"]
    assert [part.stat().st_mode & 0o077 for part in (tmp_path / "out").glob("part-*")] == [0]


def test_an_empty_path_is_refused(spark: SparkSession) -> None:
    # The mode is one that would harm nothing in the working folder.
    for path in "", "file:", "file://":
        with pytest.raises(Exception, match="path is empty"):
            spark.sql("select 'new'").write.format("flz").mode("append").save(path)
    with pytest.raises(Exception, match="path is empty"):
        spark.read.format("flz").load("").count()


def test_partitioning_is_refused_and_not_ignored(spark: SparkSession, tmp_path: Path) -> None:
    with pytest.raises(Exception, match="(?i)partition"):
        spark.sql("select 1 day, 'a' text").write.format("flz").partitionBy("day").save(str(tmp_path / "out"))


def test_a_frame_of_several_columns_is_stored_as_json_lines(spark: SparkSession, tmp_path: Path) -> None:
    frame = spark.sql(
        """select 'é\\n"' text, 7 n, 1.50 d, double('NaN') f, true b, string(null) none, binary('hi') raw,
        date '2024-05-01' day, timestamp '2024-05-01 12:00:00.5+02:00' at, array(1, null) a, map(1, 'x') m,
        struct(array(struct(2.5d as x)) as s) st, parse_json('{"v":[1]}') v, interval '-90' second i"""
    )
    frame.write.format("flz").save(str(tmp_path / "out"))
    (line,) = run("grep", "-rh", "é", tmp_path / "out").splitlines()
    row, sparks = json.loads(line), json.loads(frame.selectExpr("to_json(struct(*))").collect()[0][0])
    assert row == sparks | {"none": None, "at": "2024-05-01T10:00:00.500000Z", "i": "-PT90.000000S"}
    assert list(row) == frame.columns
    for query, cause in ("select 'a\\nb'", "holds a newline"), ("select 1 a, 2 a", "two fields of one name|already"):
        with pytest.raises(Exception, match=cause):
            spark.sql(query).write.format("flz").mode("overwrite").save(str(tmp_path / "out"))
    assert run("grep", "-rh", "", tmp_path / "out") == line + b"\n"


def test_paths_and_globs_read_what_sparks_own_source_does(spark: SparkSession, prefix: str, tmp_path: Path) -> None:
    spark.sql("select 'by spark'").write.text(str(tmp_path / "t/a"))
    names = [
        "t/b/_col=1/x",
        "t/b/_temporary/0/y",
        "t/b/z._COPYING_",
        "t/b/.z",
        "t/c1.log",
        "t/c2.log",
        "t/_c3.log",
        "t/[x]",
    ]
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{name}\n")
        put(tmp_path / name, f"{prefix}/{name}")
    (tmp_path / "t/a/link").symlink_to("../c1.log")
    assert list((tmp_path / "t/a").glob(".*.crc"))
    for path in "t", "t/*", "t/?", "t/*.log", "t/c[!1].log", "t/{b/_col=1,c{1,9}.log}", "*/b/*/x", "t/\\[x\\]":
        expected = sorted(
            row.value for row in spark.read.text(f"{tmp_path}/{path}", recursiveFileLookup=True).collect()
        )
        assert (
            sorted(row.text for row in spark.read.format("flz").load(f"{tmp_path}/{path}").collect()) == expected != []
        )
        in_s3 = spark.read.format("flz").load(f"{prefix}/{path}").collect()
        assert sorted(row.text for row in in_s3) == sorted(
            set(expected) - {"by spark"} - ({"t/c1.log"} if path == "t/?" else set())
        )
    with pytest.raises(Exception, match="nothing matches"):
        spark.read.format("flz").load(f"{tmp_path}/t/*.gz").count()
    assert {match.text for match in flz.grep("^t/b/", tmp_path / "t/b")} == set(names[:4])


def test_a_retried_or_failed_write_leaves_no_more_than_one_whole_output(
    spark: SparkSession, prefix: str, tmp_path: Path
) -> None:
    def failing(attempts: int) -> DataFrame:
        def pass_on(batches: Any) -> Iterator[Any]:
            yield from batches
            task = pyspark.TaskContext.get()
            if task and task.partitionId() == 1 and task.attemptNumber() < attempts:
                raise RuntimeError("on purpose")

        return spark.range(0, 50_000, 1, 2).selectExpr("string(id) as text").mapInArrow(pass_on, "text string")

    for out in prefix, str(tmp_path):
        failing(1).write.format("flz").mode("append").save(out)
        with pytest.raises(Exception, match="on purpose"):
            failing(99).write.format("flz").mode("overwrite").save(out)
        assert run("grep", "-rh", "", f"{out}/").split() == [b"%d" % number for number in range(50_000)]
    assert not list(tmp_path.glob("_temporary*"))


def test_each_line_comes_once_though_the_archive_grows_and_a_worker_dies(
    spark: SparkSession, workers: list[int], prefix: str, large: Path, tmp_path: Path
) -> None:
    put(large, url := f"{prefix}/app.flz")
    expected = run("grep", "-nb", "id=00", large).decode().splitlines()
    frame = spark.read.format("flz").options(pattern="ID=00", ignoreCase=True, unit_bytes=1).load(f"{prefix}/")
    assert frame.rdd.getNumPartitions() > 4 and printed(frame) == expected

    shutil.copy(large, grown := tmp_path / "grown")
    run("append", grown, "app.log", stdin=b"id=00 later\n")
    waiting, released = tmp_path / "waiting", tmp_path / "released"
    waiting.mkdir()

    def hold_up(batches: Any) -> Iterator[Any]:
        for batch in batches:
            yield batch
            (waiting / str(os.getpid())).touch()
            while not released.exists():
                time.sleep(0.05)

    def meddle() -> None:
        try:
            wait_until(lambda: len(list(waiting.iterdir())) == 2)
            put(grown, url)
            os.killpg(workers[0], signal.SIGKILL)
        finally:
            released.touch()

    with ThreadPoolExecutor() as pool:
        meddling = pool.submit(meddle)
        assert printed(frame.mapInArrow(hold_up, frame.schema)) == expected
        meddling.result()


def test_around_adds_its_columns(spark: SparkSession, tmp_path: Path) -> None:
    (tmp_path / "tale").write_text("an oak.\n")
    frame = spark.read.format("flz").options(pattern="oaks", fuzzy=1, around=2).load(str(tmp_path))
    assert [tuple(row) for row in frame.select("before", "text", "after").collect()] == [("n ", "oak", ".")]


def test_conditions_and_typed_columns_are_options(spark: SparkSession, tmp_path: Path) -> None:
    with flz.open(tmp_path / "a.flz", "wt") as file:
        file.write("".join(f'{{"ts":{1714557600 + n},"ms":{n},"req":{{"ok":true}}}}\n' for n in range(100)))
    (tmp_path / "b").write_text("no fields here\n")

    def reader() -> Any:
        return spark.read.format("flz").option("where", '["ms>=98", "req.ok=true"]')

    assert reader().load(str(tmp_path)).count() == 2
    frame = reader().option("select", "ms,req.ok,@time").load(str(tmp_path / "a.flz"))
    assert frame.dtypes == [("ms", "bigint"), ("req.ok", "boolean"), ("@time", "timestamp")]
    assert sorted((row[0], row[1], row[2].timestamp()) for row in frame.collect()) == [
        (98, True, 1714557698),
        (99, True, 1714557699),
    ]
    given = reader().option("select", "ms").schema("ms string").load(str(tmp_path))
    assert sorted(row.ms for row in given.collect()) == ["98", "99"]
    with pytest.raises(Exception, match="no line has the field"):
        spark.read.format("flz").option("where", "millis>1").load(str(tmp_path)).count()
