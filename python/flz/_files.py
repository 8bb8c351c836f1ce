"""`open`, as `gzip.open` is used."""

from __future__ import annotations

import contextlib
import io
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable
from typing import IO, TYPE_CHECKING, Any, BinaryIO, Literal, TextIO, cast, overload

from . import _native
from ._paths import Path, anchored

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer


@io.BufferedIOBase.register
class _Reader(_native.Reader):
    """The rest of a binary file's methods."""

    mode = "rb"

    def __init__(self, path: str, member: str | None) -> None:
        self.name = _native.shown(path)
        self.folder: tempfile.TemporaryDirectory[str] | None = None
        self._size: int | None = None
        # A file that is missing is told at once, and damage when it is read.
        with contextlib.suppress(_native.DamagedError):
            self.peek()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def writable(self) -> bool:
        return False

    def isatty(self) -> bool:
        return False

    def fileno(self) -> int:
        raise io.UnsupportedOperation("fileno")

    def write(self, text: ReadableBuffer) -> int:
        raise io.UnsupportedOperation("write")

    def writelines(self, lines: Iterable[ReadableBuffer]) -> None:
        raise io.UnsupportedOperation("writelines")

    def truncate(self, size: int | None = None) -> int:
        raise io.UnsupportedOperation("truncate")

    def detach(self) -> io.RawIOBase:
        raise io.UnsupportedOperation("detach")

    def flush(self) -> None:
        self.tell()

    def readinto(self, buffer: WriteableBuffer) -> int:
        return _fill(buffer, self.read)

    def readinto1(self, buffer: WriteableBuffer) -> int:
        return _fill(buffer, self.read1)

    def readlines(self, hint: int | None = None) -> list[bytes]:
        if hint is None or hint <= 0:
            return list(self)
        lines, end = [], self.tell() + hint
        while self.tell() <= end and (line := self.readline()):
            lines.append(line)
        return lines

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            self._size = self._measure() if self._size is None else self._size
            offset += self._size
        elif whence == io.SEEK_CUR:
            offset += self.tell()
        elif whence != io.SEEK_SET:
            raise ValueError(f"invalid whence: {whence!r}")
        if offset < 0:
            raise ValueError("negative seek position")
        self._move_to(offset)
        return offset

    def close(self) -> None:
        super().close()
        if self.folder:
            self.folder.cleanup()

    def __enter__(self) -> _Reader:  # noqa: PYI034
        self.tell()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _fill(buffer: WriteableBuffer, read: Callable[[int], bytes]) -> int:
    out = memoryview(buffer).cast("B")
    text = read(len(out))
    out[: len(text)] = text
    return len(text)


class _Sink(io.BufferedIOBase):
    """A file whose `write` is native, so that neither another thread nor Ctrl-C comes in the middle of it."""

    mode = "wb"

    def __init__(self, path: str, native: _native.Packer | _native.Appender) -> None:
        self.name = _native.shown(path)
        vars(self)["write"] = native.write

    def writable(self) -> bool:
        return True


class _Writer(_Sink):
    """Leaves nothing if its `with` block raises."""

    def __init__(self, path: str, packer: _native.Packer) -> None:
        super().__init__(path, packer)
        self._packer = packer
        self.destination: tuple[tempfile.TemporaryDirectory[str], IO[bytes]] | None = None

    def tell(self) -> int:
        return self._packer.tell()

    def abandon(self) -> None:
        super().close()
        self._packer.abandon()

    def close(self) -> None:
        if self.closed:
            return
        try:
            self._packer.finish()
        finally:
            self.abandon()
        if self.destination:
            with self.destination[0], io.FileIO(self.name) as packed:
                shutil.copyfileobj(packed, self.destination[1])

    def __exit__(self, kind: type[BaseException] | None, *rest: object) -> None:
        self.abandon() if kind else self.close()


class _Appender(_Sink):
    """Commits at each `flush`, and holds no lock in between."""

    mode = "ab"

    def __init__(self, path: str, appender: _native.Appender) -> None:
        super().__init__(path, appender)
        self._appender = appender

    def flush(self) -> None:
        self._appender.flush()

    def close(self) -> None:
        # If this raises, the file is not closed, and its text is committed when it is closed again or collected.
        self._appender.close()
        super().close()


class _TextWriter(io.TextIOWrapper):
    def __exit__(self, kind: type[BaseException] | None, *rest: object) -> None:
        writer = cast(_Writer, self.buffer)
        writer.abandon() if kind else self.close()


def _usual_member(path: str) -> str:
    return os.path.basename(_native.shown(path)).removesuffix(".flz") or "text"


def _open_binary(file: Path | IO[bytes], action: str, member: str | None, level: int | None) -> Any:
    if isinstance(file, (str, bytes, os.PathLike)):
        path = anchored(file)
        if action == "r":
            return _Reader(path, member)
        if action == "a":
            return _Appender(path, _native.Appender(path, member, _usual_member(path), level))
        return _Writer(path, _native.Packer(path, member or _usual_member(path), level, overwrite=action == "w"))
    folder = tempfile.TemporaryDirectory()
    path = os.path.join(folder.name, "text")
    if action == "r":
        with io.FileIO(path, "w") as copy:
            shutil.copyfileobj(file, copy)
        reader = _Reader(path, member)
        reader.folder = folder
        return reader
    writer = _Writer(path, _native.Packer(path, member or "text", level, overwrite=False))
    writer.destination = folder, file
    return writer


@overload
def open(
    filename: Path | IO[bytes],
    mode: Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"] = "rb",
    compresslevel: int | None = None,
    *,
    member: str | None = None,
) -> BinaryIO: ...
@overload
def open(
    filename: Path | IO[bytes],
    mode: Literal["rt", "wt", "xt", "at"],
    compresslevel: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    member: str | None = None,
) -> TextIO: ...
def open(
    filename: Path | IO[bytes],
    mode: str = "rb",
    compresslevel: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *,
    member: str | None = None,
) -> IO[Any]:
    """Opens a path, a URL or a binary file object, as `gzip.open` does. Text is UTF-8 by default.

    "r" reads any format that flz does: one `member`, or all end to end. "w" and "x" make an archive, which appears
    when it is closed, and not at all if its `with` block raises. "w" writes through a link, and keeps the permissions
    of the file that it replaces. "a" appends to a member, and commits at each `flush`. Threads may share the file.
    """
    if not re.fullmatch("[rwxa][bt]?", mode):
        raise ValueError(f"invalid mode: {mode!r}")
    if "t" not in mode and (encoding, errors, newline) != (None, None, None):
        raise ValueError("encoding, errors and newline need a text mode, such as 'rt'")
    if compresslevel is not None and not 1 <= compresslevel <= 9:
        raise ValueError("compresslevel runs from 1 to 9")
    encoding = encoding or ("utf-8-sig" if mode[0] == "r" else "utf-8")
    io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)  # Bad arguments are refused before a file is begun.
    binary = _open_binary(filename, mode[0], member, compresslevel)
    if "t" not in mode:
        return cast(BinaryIO, binary)
    wrapper = _TextWriter if isinstance(binary, _Writer) else io.TextIOWrapper
    # Threads and Ctrl-C could lose what waits in the wrapper's own buffer.
    return wrapper(binary, encoding, errors, newline, write_through=True)
