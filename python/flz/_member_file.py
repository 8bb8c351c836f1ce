"""A member as a binary file that seeks. fsspec's own buffered file would copy a block for each line."""

import io
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from . import _native

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# After a seek, little is decoded. Reading on doubles that, since each decoding first has to load a dictionary.
LEAST_WINDOW_BYTES = 128 << 10
MOST_WINDOW_BYTES = 32 << 20


class _RawMember(io.RawIOBase):
    mode = "rb"

    def __init__(self, reader: _native.RangeReader, stored_name: str, name: str, size: int) -> None:
        self.name = name
        self._reader: _native.RangeReader | None = reader
        self._stored_name, self._size = stored_name, size
        self._position = self._window_start = 0
        self._window = b""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        offset += {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._size}[whence]
        if offset < 0:
            raise ValueError("negative seek position")
        self._position = offset
        return offset

    def _decode(self, length: int) -> bytes:
        if self._reader is None:
            raise ValueError("I/O operation on closed file")
        return self._reader.read(self._stored_name, self._position, length)

    def _move_window(self, wanted: int) -> None:
        reads_on = self._position == self._window_start + len(self._window)
        ahead = min(2 * len(self._window), MOST_WINDOW_BYTES) if reads_on else 0
        self._window, self._window_start = b"", self._position
        try:
            self._window = self._decode(max(wanted, ahead, LEAST_WINDOW_BYTES))
        except _native.DamagedError:
            # The damage may lie past what was asked for.
            self._window = self._decode(wanted)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        out = memoryview(buffer).cast("B")
        if self._position >= self._size:
            return 0
        if not 0 <= self._position - self._window_start < len(self._window):
            self._move_window(min(len(out), MOST_WINDOW_BYTES))
        text = memoryview(self._window)[self._position - self._window_start :][: len(out)]
        out[: len(text)] = text
        self._position += len(text)
        return len(text)

    def readall(self) -> bytes:
        text = self._decode(self._size)
        self._position += len(text)
        return text

    def close(self) -> None:
        self._reader, self._window = None, b""
        super().close()


def _from_own_seek(read: Callable[..., Any]) -> Callable[..., Any]:
    def method(self: "MemberFile", *arguments: object) -> Any:
        with self._lock:
            if self._unread_seeks:
                position = self._unread_seeks.pop(threading.get_ident(), None)
                if position is None:
                    self._unread_seeks.clear()  # Threads take turns to read on.
                else:
                    io.BufferedReader.seek(self, position)
            return read(self, *arguments)

    return method


class MemberFile(io.BufferedReader):
    """The read that follows a thread's seek starts there, even if other threads have sought and read meanwhile.

    DuckDB's threads seek and read one file with no lock, and would otherwise get each other's text.
    """

    def __init__(self, reader: _native.RangeReader, stored_name: str, name: str, size: int) -> None:
        super().__init__(_RawMember(reader, stored_name, name, size), 64 << 10)
        self.size = size
        self._lock = threading.RLock()
        self._unread_seeks: dict[int, int] = {}

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        with self._lock:
            if whence == io.SEEK_CUR:
                offset, whence = self.tell() + offset, io.SEEK_SET
            position = self._unread_seeks[threading.get_ident()] = super().seek(offset, whence)
            return position

    def tell(self) -> int:
        with self._lock:
            return self._unread_seeks.get(threading.get_ident(), super().tell())

    peek = _from_own_seek(io.BufferedReader.peek)
    read = _from_own_seek(io.BufferedReader.read)
    read1 = _from_own_seek(io.BufferedReader.read1)
    readinto = _from_own_seek(io.BufferedReader.readinto)
    readinto1 = _from_own_seek(io.BufferedReader.readinto1)
    readline = _from_own_seek(io.BufferedReader.readline)
