"""A data source for Spark 4, which needs pyspark and pyarrow on the driver and the workers.

flz.spark.register(spark)
frame = spark.read.format("flz").option("pattern", "timeout").load("s3://logs/2024/")
frame.write.format("flz").save("s3://logs/out/")
"""

from __future__ import annotations

import contextlib
import functools
import json
import os
import re
import shutil
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow
import pyarrow.compute
from pyspark import TaskContext
from pyspark.errors import AnalysisException
from pyspark.sql import SparkSession
from pyspark.sql.datasource import (
    DataSource,
    DataSourceArrowWriter,
    DataSourceReader,
    InputPartition,
    WriterCommitMessage,
)
from pyspark.sql.types import BinaryType, StringType, StructType

from . import _native
from ._options import NUMBERS, SWITCHES, Options
from ._paths import anchored
from ._search import plan

__all__ = ["register"]


def register(spark: SparkSession) -> None:
    """Makes the format "flz" known to a session.

    Reading takes the option `pattern`, which selects every line if left out, `unit_bytes`, and those of `flz.Options`.
    Writing takes `level`, and stores the column `text`, or the only column, as one archive for each partition.
    """
    spark.dataSource.register(FlzDataSource)
    writer_class: Any = type(spark.range(0).write)
    _allow_default_mode(writer_class)


@functools.cache
def _allow_default_mode(writer_class: Any) -> None:
    """Spark refuses its default mode to every Python source. For flz alone, that refusal becomes a write to a new folder."""
    plain_save = writer_class.save

    @functools.wraps(plain_save)
    def save(writer: Any, *args: Any, **options: Any) -> None:
        try:
            return plain_save(writer, *args, **options)  # type: ignore[no-any-return]
        except AnalysisException as error:
            details = {value.strip('"') for value in (error.getMessageParameters() or {}).values()}
            if error.getCondition() != "UNSUPPORTED_DATA_SOURCE_SAVE_MODE" or details != {"flz", "ErrorIfExists"}:
                raise
        try:
            plain_save(writer, *args[:2], **options | {"mode": "append", "only_new": "true"})
        finally:
            writer.mode("errorifexists").option("only_new", "false")

    writer_class.save = save


def _files_below(folder: str) -> list[str]:
    try:
        return _native.files_below(f"{folder}/")
    except FileNotFoundError:
        return []


def _location(path: str) -> str:
    """A path or URL as flz spells it. Another of Hadoop's file systems would be taken for a local folder."""
    path = re.sub("^file:(//)?(?=/)", "", re.sub("^s3[an]://", "s3://", path))
    if re.match("[A-Za-z][A-Za-z0-9+.-]*:/", path) and not _native.is_url(path):
        raise ValueError(f"the flz format takes local paths, s3:// and http(s)://, and not {path.split(':')[0]}:")
    return anchored(path)


def _typed(options: Mapping[str, str]) -> dict[str, Any]:
    """Spark's options are strings with names in lower case, so `ignoreCase` and `ignore-case` are known too."""
    names = [*Options.__annotations__, "pattern", "path", "paths", "unit_bytes", "level", "only_new"]
    known = {name.replace("_", ""): name for name in names}
    typed: dict[str, Any] = {}
    for key, value in options.items():
        name = known.get(key.lower().replace("_", "").replace("-", ""))
        if name is None:
            raise ValueError(f"the flz format has no option {key!r}")
        if name in SWITCHES and value.lower() not in ("true", "false"):
            raise ValueError(f"the option {key!r} is true or false")
        is_number = name in NUMBERS | {"unit_bytes", "level"}
        typed[name] = value.lower() == "true" if name in SWITCHES else int(value) if is_number else value
    paths = json.loads(typed.pop("paths", "[]")) + ([typed.pop("path")] if "path" in typed else [])
    if not paths:
        raise ValueError("give load() or save() a path")
    return typed | {"paths": [_location(path) for path in paths]}


class FlzDataSource(DataSource):
    @classmethod
    def name(cls) -> str:
        return "flz"

    def schema(self) -> str:
        text = "binary" if _typed(self.options).get("as_bytes") else "string"
        return f"path string, member string, line_number bigint, offset bigint, text {text}"

    def reader(self, schema: StructType) -> DataSourceReader:
        return _Reader(_typed(self.options), schema.names)

    def writer(self, schema: StructType, overwrite: bool) -> DataSourceArrowWriter:
        column = "text" if "text" in schema.names or len(schema) != 1 else schema.names[0]
        if column not in schema.names or not isinstance(schema[column].dataType, (StringType, BinaryType)):
            raise ValueError("the flz format writes a string or binary column: one called text, or the only one")
        options = _typed(self.options)
        folder = options["paths"][0].rstrip("/")
        if options.get("only_new") == "true" and _files_below(folder):
            raise FileExistsError(f"{folder} already holds files; write with the mode append or overwrite")
        return _Writer(folder, column, options.get("level"), overwrite, uuid.uuid4().hex)


@dataclass
class _Reader(DataSourceReader):
    options: dict[str, Any]
    columns: list[str]

    def partitions(self) -> Sequence[InputPartition]:
        # Spark runs a task on each core already.
        options = {"threads": 1} | self.options
        pattern: Any = options.pop("pattern", [] if options.keys() & {"regexp", "file"} else "")
        return [InputPartition(unit) for unit in plan(pattern, **options)] or [InputPartition(None)]  # type: ignore[arg-type]

    def read(self, partition: InputPartition) -> Iterator[Any]:
        if partition.value is not None:
            for batch in pyarrow.RecordBatchReader.from_stream(partition.value.search()):
                yield batch.select(self.columns)


@dataclass
class _Part(WriterCommitMessage):
    path: str
    # An upload's ticket, or the path of a file that is not yet in its place.
    staged: str


@dataclass
class _Writer(DataSourceArrowWriter):
    """Tasks write what nobody sees, and the commit shows the one attempt of each that Spark has accepted."""

    folder: str
    column: str
    level: int | None
    overwrite: bool
    job: str

    @property
    def _staging(self) -> str:
        return f"{self.folder}/_temporary-{self.job}"

    def write(self, iterator: Iterator[Any]) -> WriterCommitMessage:
        context = TaskContext.get()
        name = f"part-{context.partitionId() if context else 0:05}-{self.job}"
        target = path = f"{self.folder}/{name}.flz"
        if not _native.is_url(path):
            os.makedirs(self._staging, exist_ok=True)
            target = f"{self._staging}/{uuid.uuid4().hex}"
        packer = _native.Packer(target, name, self.level, True, True)
        for batch in iterator:
            if batch.num_rows:
                rows = batch.column(self.column).cast(pyarrow.large_binary()).fill_null(b"")
                whole = pyarrow.LargeListArray.from_arrays([0, len(rows)], rows)
                newline = pyarrow.scalar(b"\n", pyarrow.large_binary())
                packer.write(pyarrow.compute.binary_join(whole, newline)[0].as_py() + b"\n")
        return _Part(path, packer.finish() or target)

    def commit(self, messages: list[WriterCommitMessage | None]) -> None:
        parts = [message for message in messages if isinstance(message, _Part)]
        old = [path for path in _files_below(self.folder) if self.job not in path] if self.overwrite else []
        try:
            for part in parts:
                _native.settle(part.staged, True) if _native.is_url(part.path) else os.rename(part.staged, part.path)
        except BaseException:
            for part in parts:
                with contextlib.suppress(OSError):
                    _native.delete(part.path)
            raise
        for path in old:
            _native.delete(path)
        shutil.rmtree(self._staging, ignore_errors=True)

    def abort(self, messages: list[WriterCommitMessage | None]) -> None:
        for part in messages:
            if isinstance(part, _Part) and _native.is_url(part.path):
                _native.settle(part.staged, False)
        shutil.rmtree(self._staging, ignore_errors=True)
