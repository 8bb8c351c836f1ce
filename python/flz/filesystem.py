"""The fsspec file system `flz`, which shows an archive's members as files, as in `flz://MEMBER::ARCHIVE`.

fsspec finds it by its entry point, so pandas, DuckDB and `datasets` need no import of flz.
"""

import collections
import errno
import os
import threading
import weakref
from collections.abc import Iterable
from datetime import datetime, timezone
from typing import IO, Any, NoReturn

import fsspec

from ._member_file import MemberFile
from ._paths import anchored
from ._source import Source
from ._tree import Info, Tree, tidy

# How many archives stay open between calls, where each path names its own.
RECENT_ARCHIVES = 16

_archives_lock = threading.Lock()


def _read_only(*arguments: object, **options: object) -> NoReturn:
    # pandas would take a PermissionError for a refusal by S3, and try again without credentials.
    raise OSError(errno.EROFS, "flz:// only reads; write an archive with flz.open")


def _listed(infos: Iterable[Info], suffix: str) -> dict[str, Info]:
    """Copies of these, by their names in order, with `suffix` after each name."""
    ordered = sorted(infos, key=lambda info: info["name"])
    return {info["name"] + suffix: info | {"name": info["name"] + suffix} for info in ordered}


class FlzFileSystem(fsspec.AbstractFileSystem):  # type: ignore[misc]
    """Lists, globs, reads and seeks the files of an archive. It does not write.

    `fo` is the archive: a path, a URL of any fsspec file system, or a binary file that seeks. That file system gets
    `target_options` and any other keyword arguments. Without `fo`, each path names its archive, as `MEMBER::ARCHIVE`,
    because DuckDB takes only one file system for a protocol.
    """

    protocol = "flz"
    root_marker = ""
    # fsspec's cache of instances would keep every archive open until the process ends.
    cachable = False

    def __init__(
        self,
        fo: str | os.PathLike[str] | fsspec.core.OpenFile | IO[bytes] | None = None,
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self._options = options | (target_options or {})
        self._archives: weakref.WeakValueDictionary[str, FlzFileSystem] = weakref.WeakValueDictionary()
        self._recent: collections.deque[FlzFileSystem] = collections.deque(maxlen=RECENT_ARCHIVES)
        if isinstance(fo, (str, os.PathLike)):
            fo = fsspec.core.OpenFile(*fsspec.core.url_to_fs(fo, protocol=target_protocol, **self._options))
        self._source = None if fo is None else Source(fo)
        if self._source:
            self._source.tree()  # An archive that is missing or damaged is told at once.

    def __reduce__(self) -> tuple[Any, ...]:
        # The place has an absolute path, so it means the same in a worker with another working folder.
        return type(self), (self._source and self._source.place, None, self._options)

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(each) for each in path]
        return os.fspath(path).removeprefix("flz://").strip("/")

    def _route(self, path: str) -> tuple["FlzFileSystem", str, str]:
        """The file system of a path's archive, the path in that, and what has to follow the names that it gives."""
        if self._source:
            return self, path, ""
        member, _, archive = os.fspath(path).partition("::")
        if not archive:
            raise ValueError(f"{path} names no archive: write flz://MEMBER::ARCHIVE")
        key = archive if "://" in archive else anchored(archive)
        bound = self._archives.get(key) or type(self)(archive, target_options=self._options)
        with _archives_lock:
            bound = self._archives.setdefault(key, bound)
        self._recent.append(bound)
        return bound, member, f"::{archive}"

    def _locate(self, path: str) -> tuple[Tree, str, str]:
        """As `_route`, with the archive's present state."""
        bound, member, suffix = self._route(path)
        assert bound._source
        return bound._source.tree(), tidy(self._strip_protocol(member)), suffix

    def info(self, path: str, **options: Any) -> Info:
        """Has `name`, `type` and `size`. A file also has `mode`, `mtime` in seconds from 1970, and `ETag`."""
        tree, member, suffix = self._locate(path)
        return tree.info(member) | {"name": member + suffix}

    def size(self, path: str) -> int:
        tree, member, _ = self._locate(path)
        return int(tree.info(tree.or_only_file(member))["size"])

    def modified(self, path: str) -> datetime:
        tree, member, _ = self._locate(path)
        return datetime.fromtimestamp(tree.info(tree.or_only_file(member)).get("mtime", 0), timezone.utc)

    # fsspec's own forms of the next four take any error, and so damage, to mean that nothing is there.
    def _type(self, path: str) -> str | None:
        try:
            return str(self.info(path)["type"])
        except FileNotFoundError:
            return None

    def exists(self, path: str, **options: Any) -> bool:
        return self._type(path) is not None

    def isfile(self, path: str) -> bool:
        return self._type(path) == "file"

    def isdir(self, path: str) -> bool:
        return self._type(path) == "directory"

    def walk(self, path: str, *arguments: Any, **options: Any) -> Any:
        self._locate(path)
        return super().walk(path, *arguments, **options)

    def ls(self, path: str, detail: bool = True, **options: Any) -> list[Info] | list[str]:
        tree, member, suffix = self._locate(path)
        found = _listed(tree.listing(member), suffix)
        return list(found.values()) if detail else list(found)

    def find(
        self, path: str, maxdepth: int | None = None, withdirs: bool = False, detail: bool = False, **options: Any
    ) -> dict[str, Info] | list[str]:
        if maxdepth is not None and maxdepth < 1:
            raise ValueError("maxdepth must be at least 1")
        tree, member, suffix = self._locate(path)
        infos = [tree.info(member)] if member and member in tree else []
        infos += tree.below(member, maxdepth)
        found = _listed((info for info in infos if withdirs or info["type"] == "file"), suffix)
        return found if detail else list(found)

    def glob(
        self, path: str, maxdepth: int | None = None, detail: bool = False, **options: Any
    ) -> dict[str, Info] | list[str]:
        """As in fsspec, but a pattern that matches nothing may be a member's own name, such as `a[1].log`."""
        found: dict[str, Info] = {}
        for pattern in self._in_each_archive(os.fspath(path)):
            bound, inner, suffix = self._route(pattern)
            tree, member, _ = bound._locate(inner)
            inner = member + "/" * inner.removeprefix("flz://").endswith("/")
            infos = list(super(FlzFileSystem, bound).glob(inner, maxdepth, detail=True, **options).values())
            if not member or not infos and member in tree:
                infos = [tree.info(tree.or_only_file(member))]
            found |= _listed(infos, suffix)
        return found if detail else list(found)

    def _in_each_archive(self, pattern: str) -> list[str]:
        """`a.log::*.flz` as one pattern for each archive."""
        member, _, archives = pattern.partition("::")
        if self._source or "*" not in archives:
            return [pattern]
        return [f"{member}::{file.full_name}" for file in fsspec.open_files(archives, **self._options)]

    def _open(self, path: str, mode: str = "rb", **options: Any) -> MemberFile:
        if mode != "rb":
            _read_only()
        bound, member, _ = self._route(path)
        assert bound._source
        file = bound._source.open(tidy(member))
        vars(file)["fs"] = bound  # This keeps the archive's state for as long as the file lives.
        return file

    mkdir = makedirs = rmdir = rm_file = cp_file = _read_only
