"""Writing files so that a failure never leaves half of one, and an input is never lost."""

import errno
import os
import secrets
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mot.errors import InputError, MotError


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path, with the same suffix, that replaces `path` if the block ends without an error."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give a file name for the output")
    temporary = path.with_name(f".{path.stem[:100]}.{secrets.token_hex(4)}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise MotError(f"{path}: cannot write: {error.strerror or error}") from error


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text with LF line ends, atomically."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(text.encode())


def refuse_overwrite(outputs: Iterable[str | Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Raise if an output is one of the inputs, or if two outputs are one file. None entries are skipped."""
    sources = [Path(path) for path in inputs if path is not None and os.path.exists(path)]
    seen: set[Path] = set()
    for output in (Path(path) for path in outputs if path is not None):
        if os.path.exists(output) and any(output.samefile(source) for source in sources):
            raise InputError(f"{output}: is also an input; choose another name for the output")
        if Path(os.path.realpath(output)) in seen:
            raise InputError(f"{output}: is named for two outputs; give each its own file")
        seen.add(Path(os.path.realpath(output)))


def refuse_unwritable(outputs: Iterable[str | Path | None]) -> None:
    """Raise now if `atomic_path` could not make one of these files later. It leaves nothing behind."""
    for output in (Path(path) for path in outputs if path is not None):
        try:
            nearest = next(folder for folder in output.absolute().parents if os.path.lexists(folder))
            with tempfile.TemporaryDirectory(prefix=".", dir=nearest) as trial:
                inside = Path(trial, *(part for part in output.absolute().relative_to(nearest).parts if part != ".."))
                inside.mkdir(parents=True)
        except OSError as error:
            raise cannot_write(output, error) from error


def cannot_write(path: str | Path, error: OSError) -> MotError:
    """For an output that cannot be begun. Unless the disk is to blame, its name is."""
    kind = MotError if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO) else InputError
    return kind(f"{path}: cannot write: {error.strerror or error}")


def lock(descriptor: int) -> bool:
    """Claim an open file until it is closed. False if another run has claimed it."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)  # Some network file systems have no locks.
    return True
