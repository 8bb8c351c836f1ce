"""An archive as a mapping of members, and a member as a sequence of lines."""

from __future__ import annotations

import operator
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, SupportsIndex, overload

from . import _native
from ._paths import Path, anchored


class Archive(Mapping[str, "Member"]):
    """The files in an archive, by name, as they were when it was opened.

    It pickles and works after a fork: the new process opens the same state again. That raises `ChangedError` if the
    archive has been replaced or compacted.
    """

    def __init__(self, path: Path) -> None:
        self._path = anchored(path)
        self._identity: bytes | None = None
        self._process: int | None = None
        self._inherited: list[object] = []
        self._open()

    def _open(self) -> _native.Snapshot:
        if self._process != os.getpid():
            # What came through a fork belongs to threads that are gone, so it is not freed.
            self._inherited.append(dict(vars(self)))
            self._snapshot = _native.Snapshot(self._path, self._identity)
            self._identity = self._snapshot.identity()
            self._files = {name: (size, lines) for name, size, lines in self._snapshot.files()}
            self._latest: tuple[str, _native.Lines] | None = None
            self._process = os.getpid()
        return self._snapshot

    def _lines(self, name: str) -> _native.Lines:
        snapshot, latest = self._open(), self._latest
        if latest is None or latest[0] != name:
            latest = self._latest = name, snapshot.lines(name)
        return latest[1]

    @property
    def members(self) -> list[str]:
        """The names of its files, in order."""
        return list(self)

    def __getitem__(self, name: str) -> Member:
        self._open()
        return Member(self, name, *self._files[name])

    def __iter__(self) -> Iterator[str]:
        self._open()
        return iter(self._files)

    def __len__(self) -> int:
        self._open()
        return len(self._files)

    def close(self) -> None:
        """Lets go of the file. Any later use opens it again."""
        if self._process == os.getpid():
            self._process = self._latest = None
            del self._snapshot

    def __enter__(self) -> Archive:  # noqa: PYI034
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        return {"_path": self._path, "_identity": self._identity, "_process": None, "_inherited": []}

    def __repr__(self) -> str:
        return f"flz.Archive({_native.shown(self._path)!r})"


class Member(Sequence[bytes]):
    """A file's lines, from 0, as bytes without their LF or CRLF. A byte-order mark is not part of the first."""

    def __init__(self, archive: Archive, name: str, size: int, lines: int) -> None:
        self._archive, self._count = archive, lines
        self.name = name
        self.size = size
        """The length of its text in bytes."""

    def __len__(self) -> int:
        return self._count

    def _checked(self, index: SupportsIndex) -> int:
        number = operator.index(index)
        if not -self._count <= number < self._count:
            raise IndexError(f"{self.name} has {self._count} lines, so none is at {number}")
        return number % self._count

    @overload
    def __getitem__(self, index: SupportsIndex) -> bytes: ...
    @overload
    def __getitem__(self, index: slice) -> list[bytes]: ...
    def __getitem__(self, index: SupportsIndex | slice) -> bytes | list[bytes]:
        if isinstance(index, slice):
            return self.take(range(self._count)[index])
        return self._archive._lines(self.name).line(self._checked(index))

    def take(self, indexes: Iterable[SupportsIndex]) -> list[bytes]:
        """These lines, in this order. They are fetched together, on all cores."""
        return self._archive._lines(self.name).take([self._checked(index) for index in indexes])

    def __iter__(self) -> Iterator[bytes]:
        return self._archive._open().all_lines(self.name)

    def __repr__(self) -> str:
        return f"{self._archive!r}[{self.name!r}]"
