"""An archive's members as a tree of files and folders, which fsspec expects."""

import errno
import os
import posixpath
from collections.abc import Iterator
from typing import Any

from . import _native

Info = dict[str, Any]


def tidy(name: str) -> str:
    """A name as `flz pack` would store it: no leading slash, no `.`, and nothing up to the last `..`."""
    return "/".join(part for part in f"/{name}/".rpartition("/../")[2].split("/") if part not in ("", "."))


class Tree:
    """One state of an archive. Each file has a path of its own, whatever its stored name is."""

    def __init__(self, reader: _native.RangeReader, archive: str) -> None:
        self.reader, self.archive = reader, archive
        self.stored_names: dict[str, str] = {}
        self._infos: dict[str, Info] = {"": {"name": "", "type": "directory", "size": 0}}
        self._children: dict[str, list[Info]] = {"": []}
        entries = [(tidy(entry[0]), *entry) for entry in reader.entries()]
        for path, _, is_file, _, mode, seconds in entries:
            folder = self._add_folder(posixpath.dirname(path) if is_file else path)
            if not is_file:
                folder.update(mode=mode, mtime=seconds)
        # Caches key on a file's info, and a member's size and time can stay the same while its text changes.
        etag = reader.identity().hex()
        # The members whose names are tidy and free go first, and so keep them.
        entries.sort(key=lambda entry: entry[0] != entry[1] or entry[0] in self._infos)
        copies: dict[str, int] = {}
        for wanted, stored, is_file, size, mode, seconds in entries:
            if is_file:
                path = wanted
                while path in self._infos:
                    copies[wanted] = copies.get(wanted, 1) + 1
                    path = f"{wanted}~{copies[wanted]}"
                self.stored_names[path] = stored
                self._add({"name": path, "type": "file", "size": size, "mode": mode, "mtime": seconds, "ETag": etag})

    def _add(self, info: Info) -> None:
        self._infos[info["name"]] = info
        self._children[posixpath.dirname(info["name"])].append(info)

    def _add_folder(self, path: str) -> Info:
        missing, above = [], path
        while above not in self._infos:
            missing.append(above)
            above = posixpath.dirname(above)
        for name in reversed(missing):
            self._children[name] = []
            self._add({"name": name, "type": "directory", "size": 0})
        return self._infos[path]

    def __contains__(self, path: str) -> bool:
        return path in self._infos

    def info(self, path: str) -> Info:
        if path not in self._infos:
            raise FileNotFoundError(errno.ENOENT, f"No such member in {self.archive}", path)
        return self._infos[path]

    def listing(self, path: str) -> list[Info]:
        """What a folder holds, or a file itself."""
        return sorted(self._children.get(path, [self.info(path)]), key=lambda info: info["name"])

    def below(self, path: str, depth: int | None) -> Iterator[Info]:
        """All that is in a folder, down to this depth."""
        level = self._children.get(path, [])
        while level and depth != 0:
            yield from level
            level = [child for info in level for child in self._children.get(info["name"], [])]
            depth = None if depth is None else depth - 1

    def or_only_file(self, path: str) -> str:
        """The empty path stands for the file of an archive that has just one."""
        return next(iter(self.stored_names)) if not path and len(self.stored_names) == 1 else path

    def file(self, path: str) -> Info:
        info = self.info(self.or_only_file(path))
        if info["type"] == "file":
            return info
        if path:
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
        names = list(self.stored_names)
        hint = f", so name one, as in flz://{names[0]}::{self.archive}" if names else ""
        raise IsADirectoryError(errno.EISDIR, f"{self.archive} holds {len(names)} files{hint}")
