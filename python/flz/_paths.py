"""Paths and URLs."""

import os

from . import _native

Path = str | bytes | os.PathLike[str] | os.PathLike[bytes]


def anchored(path: Path) -> str:
    """A path that means the same after a change of folder, and in another process."""
    name = os.fsdecode(path)
    # An empty path names no file, and must not become the working folder.
    return name if not name or os.path.isabs(name) or _native.is_url(name) else os.path.join(os.getcwd(), name)
