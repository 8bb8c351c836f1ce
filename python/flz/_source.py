"""The archive behind a file system: where its bytes are, and which state of it is shown."""

import copy
import io
import os
import threading
import weakref
from typing import IO, Any

import fsspec
from fsspec.implementations.local import LocalFileSystem
from fsspec.implementations.memory import MemoryFileSystem

from . import _native
from ._member_file import MemberFile
from ._tree import Tree

# What one request to another file system fetches. s3fs would take 50 MiB, which is all of most archives.
BLOCK_BYTES = 1 << 20


def _reader_of(file: IO[bytes], name: str) -> _native.RangeReader:
    lock = threading.Lock()

    def read(offset: int, length: int) -> bytes:
        with lock:
            file.seek(offset)
            return file.read(length)

    return _native.RangeReader(name, (read, file.seek(0, io.SEEK_END)))


class _View:
    """What one process has open."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.files: weakref.WeakSet[MemberFile] = weakref.WeakSet()
        self.tree: Tree | None = None
        self.version: object = None


class Source:
    """Follows an archive as it changes, but holds one state while any member is open.

    DuckDB asks the file system for the size of a file that it has open, and would read past the end of an older state.
    """

    def __init__(self, place: fsspec.core.OpenFile | IO[bytes]) -> None:
        self.place = place
        # What came through a fork may be locked by threads that are gone, so it is neither used nor freed.
        self._views: dict[int, _View] = {}
        self._inherited: list[object] = []

    def _view(self) -> _View:
        process = os.getpid()
        if process not in self._views:
            if self._views and isinstance(self.place, fsspec.core.OpenFile):
                # A file system such as s3fs refuses to work after a fork. Its copy is made afresh from its options.
                self._inherited.append(self.place)
                self.place = fsspec.core.OpenFile(copy.copy(self.place.fs), self.place.path)
            self._views.setdefault(process, _View())
        return self._views[process]

    def tree(self) -> Tree:
        view = self._view()
        with view.lock:
            if view.tree and any(not file.closed for file in view.files):
                return view.tree
            version = self._version()
            if not view.tree or version != view.version or self._is_local() and not view.tree.reader.is_current():
                view.tree, view.version = self._read_tree(), version
            return view.tree

    def open(self, path: str) -> MemberFile:
        view = self._view()
        with view.lock:
            tree = self.tree()
            info = tree.file(path)
            file = MemberFile(tree.reader, tree.stored_names[info["name"]], info["name"], info["size"])
            view.files.add(file)
            return file

    def _is_local(self) -> bool:
        return isinstance(self.place, fsspec.core.OpenFile) and isinstance(self.place.fs, LocalFileSystem)

    def _version(self) -> object:
        """What changes when the archive does."""
        if not isinstance(self.place, fsspec.core.OpenFile):
            return None
        if self._is_local():
            status = os.stat(self.place.path)
            return status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns
        self.place.fs.invalidate_cache(self.place.path)
        return dict(self.place.fs.info(self.place.path))

    def _read_tree(self) -> Tree:
        place: Any = self.place
        if not isinstance(place, fsspec.core.OpenFile):
            return Tree(_reader_of(place, "the archive"), "the archive")
        if self._is_local():
            return Tree(_native.RangeReader(place.path, None), place.path)
        if isinstance(place.fs, MemoryFileSystem):
            # It gives all readers one file object, with one position.
            file = io.BytesIO(place.fs.cat_file(place.path))
        else:
            file = place.fs.open(place.path, "rb", block_size=BLOCK_BYTES, cache_type="blockcache")
        name = _native.shown(place.full_name)
        return Tree(_reader_of(file, name), name)
