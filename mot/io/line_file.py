"""Outputs that grow frame by frame, and are valid whenever the run stops."""

import errno
import os
import stat
import sys
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from mot.atomic import cannot_write, lock
from mot.errors import InputError, MotError
from mot.io.tables.formats import STANDARD_OUTPUT

_CHUNK_BYTES = 1 << 20
_POLL_SECONDS = 0.05


class Mark(NamedTuple):
    """How long a file was, and the CRC-32 of those bytes."""

    size: int = 0
    checksum: int = 0

    def after(self, content: bytes) -> "Mark":
        return Mark(self.size + len(content), zlib.crc32(content, self.checksum))


class LineFile:
    """Whole lines, handed to the system as they come. A write that fails is undone. `-` is standard output.

    The file starts empty. One that `is_kept` stays as it is until `go_on_from`, and is removed again if it is new and
    that never comes. A named pipe waits for a reader until `giving_up` says so.
    """

    def __init__(
        self, path: str | Path, *, is_kept: bool = False, giving_up: Callable[[], bool] = lambda: False
    ) -> None:
        self.path, self.mark, self.is_regular = path, Mark(), False
        self._file: FileIO | None = None
        self._is_unused = False
        if str(path) == STANDARD_OUTPUT:
            return
        try:
            is_new = not os.path.lexists(path)
            self._file = _opened(Path(path), giving_up)
            self.is_regular = stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
        except OSError as error:
            raise cannot_write(path, error) from error
        if self.is_regular and not lock(self._file.fileno()):
            self.close()
            raise InputError(f"{path}: another run is writing this file; stop it or choose another name")
        self._is_unused = is_new
        if not is_kept:
            self.go_on_from(Mark())

    @property
    def descriptor(self) -> int | None:
        return None if self._file is None else self._file.fileno()

    def go_on_from(self, mark: Mark | None) -> None:
        """Cut the file back to `mark` or, without one, to its last whole line."""
        self._is_unused = False
        if self._file is None or not self.is_regular:
            return
        try:
            self.mark = _whole_lines(self.path) if mark is None else mark
            self._file.truncate(self.mark.size)
        except OSError as error:
            raise self._failure(error) from error

    def write(self, text: str) -> None:
        if self._file is None:
            sys.stdout.write(text)
            sys.stdout.flush()
            return
        content, written = text.encode(), 0
        try:
            while written < len(content):
                written += self._file.write(content[written:])
        except OSError as error:
            with suppress(OSError):  # Not to the mark, since someone may have rotated the file.
                self._file.truncate(os.fstat(self._file.fileno()).st_size - written)
            raise self._failure(error) from error
        self.mark = self.mark.after(content)

    def sync(self) -> Mark:
        """Make what is written survive a power cut."""
        try:
            if self._file is not None and self.is_regular:
                os.fsync(self._file.fileno())
        except OSError as error:
            raise self._failure(error) from error
        return self.mark

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        if self._is_unused:
            Path(self.path).unlink(missing_ok=True)

    def _failure(self, error: OSError) -> MotError:
        kept = "; the lines written so far are valid" if self.mark.size else ""
        return MotError(f"{self.path}: cannot write: {error.strerror or error}{kept}")


def _opened(path: Path, giving_up: Callable[[], bool]) -> FileIO:
    with suppress(FileExistsError):  # Opening the file tells better what is wrong.
        path.parent.mkdir(parents=True, exist_ok=True)
    while path.is_fifo():
        try:
            descriptor = os.open(path, os.O_WRONLY | os.O_NONBLOCK)
            os.set_blocking(descriptor, True)
            return FileIO(descriptor, "a")
        except OSError as error:
            if error.errno != errno.ENXIO:
                raise
            if giving_up():
                raise MotError(f"{path}: nobody has opened this pipe to read it") from error
            time.sleep(_POLL_SECONDS)
    return FileIO(path, "a")


def _whole_lines(path: str | Path) -> Mark:
    mark, rest = Mark(), b""
    with open(path, "rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            lines, end, rest = (rest + chunk).rpartition(b"\n")
            mark = mark.after(lines + end)
    return mark


def starts_with(path: str | Path, mark: Mark) -> bool:
    """Whether a file still begins with the bytes that it had at `mark`."""
    checksum, left = 0, mark.size
    try:
        with open(path, "rb") as file:
            while left > 0 and (chunk := file.read(min(left, _CHUNK_BYTES))):
                checksum, left = zlib.crc32(chunk, checksum), left - len(chunk)
    except OSError:
        return mark.size == 0
    return left == 0 and checksum == mark.checksum
