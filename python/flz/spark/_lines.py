"""A frame's rows as lines: a lone string or binary column as it is, and any other frame as JSON Lines."""

import base64
import datetime
import json
import math
from collections.abc import Callable
from typing import Any

import pyarrow
import pyarrow.compute
from pyspark.sql import types

# From a value, as Arrow gives it to Python, to its JSON.
Encoder = Callable[[Any], str]

_dumps = json.JSONEncoder(ensure_ascii=False).encode


def lines_of(schema: types.StructType) -> Callable[[Any], bytes]:
    """The function from a batch with this schema to its text. It raises if JSON cannot hold such rows."""
    if len(schema) == 1 and isinstance(schema[0].dataType, (types.StringType, types.BinaryType)):
        return _plain_lines
    encode = _encoder(schema)
    return lambda batch: "".join([f"{encode(row)}\n" for row in batch.to_pylist()]).encode()


def _plain_lines(batch: Any) -> bytes:
    rows = batch.column(0).cast(pyarrow.large_binary()).fill_null(b"")
    whole = pyarrow.LargeListArray.from_arrays([0, len(rows)], rows)
    text: bytes = pyarrow.compute.binary_join(whole, pyarrow.scalar(b"\n", pyarrow.large_binary()))[0].as_py() + b"\n"
    if text.count(b"\n") != len(rows):
        raise ValueError(
            "a value holds a newline, so it cannot be one line; with a second column, rows are stored as JSON"
        )
    return text


def _encoder(kind: types.DataType) -> Encoder:
    encode = _encoder_of_values(kind)
    return lambda value: "null" if value is None else encode(value)


def _encoder_of_values(kind: types.DataType) -> Encoder:
    if isinstance(kind, types.StructType):
        if len(set(kind.names)) < len(kind.names):
            raise ValueError(f"JSON cannot hold two fields of one name, as in {kind.simpleString()}")
        fields = [(f"{_dumps(field.name)}:", field.name, _encoder(field.dataType)) for field in kind]
        return lambda row: "{" + ",".join([key + encode(row[name]) for key, name, encode in fields]) + "}"
    if isinstance(kind, types.ArrayType):
        element = _encoder(kind.elementType)
        return lambda items: "[" + ",".join(map(element, items)) + "]"
    if isinstance(kind, types.MapType):
        of_key, of_value = _encoder(kind.keyType), _encoder(kind.valueType)
        return lambda pairs: "{" + ",".join([f"{_quoted(of_key(key))}:{of_value(it)}" for key, it in pairs]) + "}"
    if isinstance(kind, types.UserDefinedType):
        return _encoder(kind.sqlType())
    if isinstance(kind, types.VariantType):
        return lambda value: types.VariantVal(value["value"], value["metadata"]).toJson()
    if isinstance(kind, (types.IntegralType, types.DecimalType)):
        return str
    if isinstance(kind, (types.FloatType, types.DoubleType)):
        # JSON has no such numbers, so Spark quotes them.
        return lambda number: repr(number) if math.isfinite(number) else f'"{_dumps(number)}"'
    if isinstance(kind, (types.StringType, types.BooleanType)):
        return _dumps
    return lambda value: _dumps(_as_string(value))


def _quoted(text: str) -> str:
    return text if text.startswith('"') else _dumps(text)


def _as_string(value: Any) -> str:
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, datetime.datetime) and value.tzinfo:
        return value.astimezone(datetime.timezone.utc).isoformat().replace("+00:00", "Z")
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        seconds, micros = divmod(abs(value) // datetime.timedelta(microseconds=1), 10**6)
        return f"{'-' * (value < datetime.timedelta())}PT{seconds}.{micros:06}S"
    raise ValueError(f"a {type(value).__name__} has no form in JSON; cast its column to a string")
