"""Paths and URLs."""

import os

from . import _native

Path = str | bytes | os.PathLike[str] | os.PathLike[bytes]


def anchored(path: Path) -> str:
    """A path that means the same after a change of folder, and in another process."""
    name = os.fsdecode(path)
    return name if _native.is_url(name) else os.path.join(os.getcwd(), name)
