"""A data source for Spark 4, which needs pyspark and pyarrow on the driver and the workers.

flz.spark.register(spark)
frame = spark.read.format("flz").option("pattern", "timeout").load("s3://logs/2024/")
frame.write.format("flz").save("s3://logs/out/")
"""

from __future__ import annotations

import datetime
import functools
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow
from pyspark.errors import AnalysisException, PySparkException
from pyspark.sql import SparkSession
from pyspark.sql.datasource import DataSource, DataSourceArrowWriter, DataSourceReader, InputPartition
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from .._options import NUMBERS, SWITCHES, Options, resolve
from .._search import UNIT_BYTES, Unit, joined, units_of_search
from ._locations import location, matching
from ._writer import HOLDS_FILES, Writer

__all__ = ["register"]

_SAMPLED_UNITS = 4
_TYPES = {"boolean": bool, "bigint": int, "double": float, "string": str, "binary": str, "timestamp": datetime.datetime}


def register(spark: SparkSession) -> None:
    """Makes the format "flz" known to a session.

    Reading takes the option `pattern`, which selects every line if left out, `unit_bytes`, `around`, `select`, and
    those of `flz.Options`. `where` is one condition, or a JSON array of several. `select` is names with commas between,
    or such an array. Its columns have the types of their first rows, unless the reader is given a schema.
    Writing takes `level`, and makes one archive for each partition. A frame of one string or binary column is stored
    as lines, and any other as JSON Lines.
    """
    spark.dataSource.register(FlzDataSource)
    writer_class: Any = type(spark.range(0).write)
    _allow_all_modes(writer_class)


@functools.cache
def _allow_all_modes(writer_class: Any) -> None:
    """Spark refuses its default mode and `ignore` to every Python source. For flz alone, they write to a new folder."""
    plain_save = writer_class.save

    @functools.wraps(plain_save)
    def save(writer: Any, *args: Any, **options: Any) -> None:
        try:
            return plain_save(writer, *args, **options)  # type: ignore[no-any-return]
        except AnalysisException as error:
            details = {value.strip('"') for value in (error.getMessageParameters() or {}).values()}
            is_ours = details in ({"flz", "ErrorIfExists"}, {"flz", "Ignore"})
            if error.getCondition() != "UNSUPPORTED_DATA_SOURCE_SAVE_MODE" or not is_ours:
                raise
        try:
            plain_save(writer, *args[:2], **options | {"mode": "append", "only_new": "true"})
        except PySparkException as error:
            if "Ignore" not in details or HOLDS_FILES not in str(error):
                raise
        finally:
            writer.mode("ignore" if "Ignore" in details else "errorifexists").option("only_new", "false")

    writer_class.save = save


def _typed(options: Mapping[str, str]) -> dict[str, Any]:
    """Spark's options are strings with names in lower case, so `ignoreCase` and `ignore-case` are known too."""
    names = [
        *Options.__annotations__,
        "around",
        "select",
        "pattern",
        "path",
        "paths",
        "unit_bytes",
        "level",
        "only_new",
    ]
    known = {name.replace("_", ""): name for name in names if name != "types"}
    typed: dict[str, Any] = {}
    for key, value in options.items():
        name = known.get(key.lower().replace("_", "").replace("-", ""))
        if name is None:
            raise ValueError(f"the flz format has no option {key!r}")
        if name in SWITCHES and value.lower() not in ("true", "false"):
            raise ValueError(f"the option {key!r} is true or false")
        is_number = name in NUMBERS | {"unit_bytes", "level"}
        typed[name] = value.lower() == "true" if name in SWITCHES else int(value) if is_number else value
    typed |= {
        name: json.loads(typed[name]) for name in ("where", "select") if re.match(r'\s*\[\s*"', typed.get(name, ""))
    }
    paths = json.loads(typed.pop("paths", "[]")) + ([typed.pop("path")] if "path" in typed else [])
    if not paths:
        raise ValueError("give load() or save() a path")
    return typed | {"paths": [location(path) for path in paths]}


def _units(given: dict[str, Any]) -> list[Unit[Any]]:
    # Spark runs a task on each core already.
    options: dict[str, Any] = {"threads": 1} | given
    operands = [operand for path in options.pop("paths") for operand in matching(path)]
    unit_bytes = options.pop("unit_bytes", UNIT_BYTES)
    resolved = resolve(options.pop("pattern", [] if options.keys() & {"regexp", "file"} else ""), options)
    resolved.as_spark = True
    return units_of_search(resolved, operands, unit_bytes)


def _sampled_schema(units: list[Unit[Any]]) -> Any:
    """That of the first few units from the first that has a row, so that the driver does not run the whole search."""
    first = next((number for number, unit in enumerate(units) if next(iter(unit.search()), None)), 0)
    if not units:
        raise ValueError("there is no file to take the types of the selected fields from; give a schema")
    return pyarrow.RecordBatchReader.from_stream(joined(units[first : first + _SAMPLED_UNITS])).schema


class FlzDataSource(DataSource):
    @classmethod
    def name(cls) -> str:
        return "flz"

    def schema(self) -> StructType | str:
        options = _typed(self.options)
        if "select" in options:
            return from_arrow_schema(_sampled_schema(_units(options)))
        text = "binary" if options.get("as_bytes") else "string"
        around = f", before {text}, after {text}" if "around" in options else ""
        return f"path string, member string, line_number bigint, offset bigint, text {text}{around}"

    def reader(self, schema: StructType) -> DataSourceReader:
        options = _typed(self.options)
        if "select" in options:
            kinds = {field.name: field.dataType.simpleString() for field in schema}
            if unknown := [kind for kind in kinds.values() if kind not in _TYPES]:
                raise ValueError(f"a selected field is one of {', '.join(_TYPES)}, not {unknown[0]}")
            options["types"] = {name: _TYPES[kind] for name, kind in kinds.items()}
        return _Reader(options, schema.names)

    def writer(self, schema: StructType, overwrite: bool) -> DataSourceArrowWriter:
        options = _typed(self.options)
        only_new = options.get("only_new") == "true"
        return Writer(options["paths"][0], schema, options.get("level"), overwrite=overwrite, only_new=only_new)


@dataclass
class _Reader(DataSourceReader):
    options: dict[str, Any]
    columns: list[str]

    def partitions(self) -> Sequence[InputPartition]:
        return [InputPartition(unit) for unit in _units(self.options)] or [InputPartition(None)]

    def read(self, partition: InputPartition) -> Iterator[Any]:
        if partition.value is not None:
            for batch in pyarrow.RecordBatchReader.from_stream(partition.value.search()):
                yield batch.select(self.columns)
