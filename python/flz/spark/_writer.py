"""Writes a frame. Tasks write what nobody sees, and the commit shows the one attempt of each that Spark has accepted."""

from __future__ import annotations

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pyspark import TaskContext
from pyspark.sql.datasource import DataSourceArrowWriter, WriterCommitMessage
from pyspark.sql.types import StructType

from .. import _native
from .._paths import anchored
from ._lines import lines_of
from ._locations import STAGING

HOLDS_FILES = "already holds files; write with the mode append or overwrite"
_SUCCESS = "_SUCCESS"


@dataclass
class _Part(WriterCommitMessage):
    name: str
    # An upload's ticket, or the path of a file that is not yet in its place.
    staged: str


@dataclass
class _LocalFolder:
    path: str
    job: str

    @property
    def _staging(self) -> str:
        return f"{self.path}/{STAGING}-{self.job}"

    def names(self) -> list[str]:
        try:
            return os.listdir(self.path)
        except FileNotFoundError:
            return []

    def models(self) -> list[str]:
        """One of its data files or folders for each set of permissions. New parts are open to nobody more."""
        paths = [f"{self.path}/{name}" for name in self.names() if not _native.spark_hides(os.fsencode(name))]
        found = [(path, os.stat(path)) for path in paths if os.path.exists(path)]
        return list({(status.st_mode, status.st_uid, status.st_gid): path for path, status in found}.values())

    def prepare(self) -> None:
        """No task makes this folder, so one that outlives its job has nowhere to leave a file."""
        os.makedirs(self._staging)

    def begin(self, name: str) -> str:
        return f"{self._staging}/{uuid.uuid4().hex}"

    def publish(self, parts: list[_Part]) -> None:
        for part in parts:
            os.rename(part.staged, f"{self.path}/{part.name}")
        # The new names must be on the disk before the old files go.
        descriptor = os.open(self.path, os.O_RDONLY)
        with contextlib.suppress(OSError):
            os.fsync(descriptor)
        os.close(descriptor)

    def remove(self, name: str) -> None:
        path = f"{self.path}/{name}"
        shutil.rmtree(path) if os.path.isdir(path) and not os.path.islink(path) else os.remove(path)

    def discard(self, parts: list[_Part]) -> None:
        # Under its old name, a late task could add a file while it is emptied.
        with contextlib.suppress(FileNotFoundError):
            os.rename(self._staging, f"{self._staging}-ended")
        shutil.rmtree(f"{self._staging}-ended", ignore_errors=True)

    def mark(self, name: str) -> None:
        with open(f"{self.path}/{name}", "ab"):
            pass


@dataclass
class _Prefix:
    path: str

    def names(self) -> list[str]:
        return [url.removeprefix(f"{self.path}/") for url in _native.objects_below(f"{self.path}/")]

    def models(self) -> list[str]:
        return []

    def prepare(self) -> None:
        pass

    def begin(self, name: str) -> str:
        return f"{self.path}/{name}"

    def publish(self, parts: list[_Part]) -> None:
        for part in parts:
            _native.settle(part.staged, True)

    def remove(self, name: str) -> None:
        _native.delete_object(f"{self.path}/{name}")

    def discard(self, parts: list[_Part]) -> None:
        for part in parts:
            _native.settle(part.staged, False)

    def mark(self, name: str) -> None:
        _native.put_empty_object(f"{self.path}/{name}")


class Writer(DataSourceArrowWriter):
    def __init__(self, path: str, schema: StructType, level: int | None, *, overwrite: bool, only_new: bool) -> None:
        self._schema, self._level, self._overwrite, self._job = schema, level, overwrite, uuid.uuid4().hex
        path = anchored(path).rstrip("/")
        if path in ("", "s3:"):
            raise ValueError("the root folder cannot be written")
        # A schema that cannot be stored is refused before any task runs.
        lines_of(schema)
        self._folder = _Prefix(path) if _native.is_url(path) else _LocalFolder(path, self._job)
        if only_new and any(not name.startswith(STAGING) for name in self._folder.names()):
            raise FileExistsError(f"{_native.shown(path)} {HOLDS_FILES}")
        self._models = self._folder.models()
        self._folder.prepare()

    def write(self, iterator: Iterator[Any]) -> WriterCommitMessage:
        context, text_of = TaskContext.get(), lines_of(self._schema)
        member = f"part-{context.partitionId() if context else 0:05}-{self._job}"
        target = self._folder.begin(f"{member}.flz")
        packer = _native.Packer(target, member, self._level, overwrite=True, holds_back=True, follows=self._models)
        try:
            for batch in iterator:
                if batch.num_rows:
                    packer.write(text_of(batch))
            return _Part(f"{member}.flz", packer.finish() or target)
        finally:
            packer.abandon()

    def commit(self, messages: list[WriterCommitMessage | None]) -> None:
        folder, parts = self._folder, _parts(messages)
        old = [name for name in folder.names() if self._job not in name] if self._overwrite else []
        try:
            folder.publish(parts)
        except BaseException:
            for part in parts:
                with contextlib.suppress(OSError):
                    folder.remove(part.name)
            raise
        # The old mark goes first, so that it never vouches for a half-emptied folder.
        for name in sorted(old, key=lambda name: name != _SUCCESS):
            folder.remove(name)
        folder.discard([])
        folder.mark(_SUCCESS)

    def abort(self, messages: list[WriterCommitMessage | None]) -> None:
        self._folder.discard(_parts(messages))


def _parts(messages: list[WriterCommitMessage | None]) -> list[_Part]:
    return [message for message in messages if isinstance(message, _Part)]
