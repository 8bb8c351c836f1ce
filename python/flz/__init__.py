"""Stores text as fixed-length Lempel-Ziv codewords and searches it without decompressing.

`open` stands in for `gzip.open`, `Archive` fetches lines by number, and `grep`, `count` and `plan` search. `flz.spark`
is a data source for Spark, and `flz.filesystem` a file system for fsspec. Wherever a path is read, an s3://, http:// or
https:// URL will do.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._archive import Archive, Member
from ._files import open
from ._native import ChangedError, DamagedError, DamageWarning
from ._options import Options
from ._search import Count, Excerpt, Match, Matches, Unit, count, grep, plan

if TYPE_CHECKING:
    from . import spark as spark

__all__ = [
    "Archive",
    "ChangedError",
    "Count",
    "DamageWarning",
    "DamagedError",
    "Excerpt",
    "Match",
    "Matches",
    "Member",
    "Options",
    "Unit",
    "count",
    "grep",
    "open",
    "plan",
]


def __getattr__(name: str) -> Any:
    # It needs pyspark, which most users lack.
    if name == "spark":
        return importlib.import_module(".spark", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
