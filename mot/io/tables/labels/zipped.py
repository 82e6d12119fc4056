"""Zip archives of labels, unpacked within limits."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from mot.errors import InputError
from mot.io.folders import IMAGE_SUFFIXES
from mot.io.text import MAX_TEXT_BYTES

MAX_MEMBERS = 1_000_000
MAX_EXPANSION = 200  # Labels pack up to about 50 times; a file of one repeated byte, 1,000 times.

_HARMLESS_BYTES = 4 << 20
_MAX_DEPTH = 32
_NESTING = "a/b"  # Readers look up to two folders above the labels, and must not find strangers' files there.
_OUTSIDE = re.compile(r"^[/\\]|^[a-zA-Z]:|(^|[/\\])\.\.([/\\]|$)")
# Python unpacks the other methods without regard to the size that the archive states.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError)


def is_zip(path: str | Path) -> bool:
    return Path(path).suffix.lower() == ".zip" and not Path(path).is_dir()


def leads_outside(name: str) -> bool:
    """Whether a path that an archive names is absolute or climbs, on any system."""
    return _OUTSIDE.search(name) is not None


@contextmanager
def unpacked(path: Path, *, images: bool) -> Iterator[Path]:
    """A temporary folder with the archive's files. An `InputError` in the block names the archive in its place."""
    with TemporaryDirectory(prefix="mot-") as temporary:
        folder = Path(temporary).resolve() / _NESTING
        folder.mkdir(parents=True)
        _extract(path, folder, images)
        inner = [entry for entry in folder.iterdir() if entry.name != "__MACOSX" and not entry.name.startswith(".")]
        is_wrapped = len(inner) == 1 and inner[0].is_dir() and inner[0].name not in ("gt", "labels", "obj_train_data")
        try:
            yield inner[0] if is_wrapped else folder
        except InputError as error:
            raise InputError(str(error).replace(str(folder), str(path))) from error


def _extract(path: Path, folder: Path, images: bool) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            for member in members:  # Some of Windows' own tools write backslashes.
                member.filename = member.filename.replace("\\", "/")
            _check(path, members)
            archive.extractall(folder, [member for member in members if images or not _is_image(member)])
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from error
    except _DAMAGE as error:
        raise InputError(f"{path}: is damaged or is not a zip archive: {error}") from error


def _is_image(member: zipfile.ZipInfo) -> bool:
    return member.filename.lower().endswith(IMAGE_SUFFIXES)


def _check(path: Path, members: list[zipfile.ZipInfo]) -> None:
    if len(members) > MAX_MEMBERS:
        raise InputError(f"{path}: has {len(members):,} files; the limit is {MAX_MEMBERS:,}")
    for member in members:
        place = f"{path} member {member.filename[:200]!r}"
        if leads_outside(member.filename):
            raise InputError(f"{place}: names a path outside the archive")
        if member.filename.count("/") > _MAX_DEPTH:
            raise InputError(f"{place}: lies deeper than the limit of {_MAX_DEPTH} folders")
        if member.flag_bits & 1 or member.compress_type not in _METHODS:
            raise InputError(f"{place}: is encrypted, or packed by an unusual method; unpack it first")
        if member.file_size > MAX_TEXT_BYTES:
            raise InputError(f"{place}: is larger than the limit of {MAX_TEXT_BYTES >> 20} MB")
        _check_expansion(place, member.file_size, member.compress_size)
    _check_expansion(str(path), sum(member.file_size for member in members), path.stat().st_size)
    if sum(member.file_size - member.compress_size for member in members if not _is_image(member)) > MAX_TEXT_BYTES:
        raise InputError(f"{path}: its labels expand by more than the limit of {MAX_TEXT_BYTES >> 20} MB")


def _check_expansion(place: str, size: int, packed_size: int) -> None:
    if size > max(_HARMLESS_BYTES, MAX_EXPANSION * packed_size):
        raise InputError(f"{place}: expands to {size >> 20:,} MB, over the limit of {MAX_EXPANSION} times its size")
