"""A file for HDF5, which cannot recover from a disk that fills under it."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO


class _Unfailing(io.RawIOBase):
    """Writes to a file until that fails, and then to a copy in memory."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.error: OSError | None = None

    def write(self, data: Any) -> int:
        start, content = self.tell(), memoryview(data).cast("B")
        try:
            rest = content
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self._move_to_memory(error, start)
            self._file.write(content)
        return len(content)

    def truncate(self, size: int | None = None) -> int:
        try:
            return self._file.truncate(size)
        except OSError as error:
            self._move_to_memory(error, self.tell())
            return self._file.truncate(size)

    def _move_to_memory(self, error: OSError, position: int) -> None:
        self._file.seek(0)
        self.error, self._file = error, io.BytesIO(self._file.read())
        self._file.seek(position)

    def readinto(self, buffer: Any) -> int:
        content = self._file.read(len(buffer))
        memoryview(buffer).cast("B")[: len(content)] = content
        return len(content)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)


@contextmanager
def unfailing(path: Path) -> Iterator[io.RawIOBase]:
    """Open a new file whose writes never fail. An error is raised once the block has ended."""
    with path.open("w+b", buffering=0) as disk, _Unfailing(disk) as file:
        yield file
        if file.error:
            raise file.error
