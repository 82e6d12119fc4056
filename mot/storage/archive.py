"""The container of every model and checkpoint: an `.npz` of arrays with a JSON header. It never holds a pickle."""

import json
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from mot.atomic import atomic_path
from mot.boxes import Array
from mot.errors import InputError

MAX_UNPACKED_BYTES = 1 << 30

_HEADER = "header.json"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    SyntaxError,
    KeyError,
    ValueError,
    TypeError,
    EOFError,
    RuntimeError,
    MemoryError,
)


@dataclass(frozen=True)
class Archive:
    """`kind` names the format and `version` its revision; `meta` is any JSON object."""

    kind: str
    version: int
    meta: dict[str, Any]
    arrays: Mapping[str, Array]


def shipped(name: str) -> Path:
    """The path of a model that comes with the package."""
    return Path(__file__).parents[1] / "models" / name


def write_archive(path: str | Path, archive: Archive, *, compress: bool = True) -> None:
    """Write atomically. The same content gives the same bytes."""
    with atomic_path(path) as temporary:
        if compress:  # In one write, since the writer of a zip goes back to each header.
            temporary.write_bytes(packed(archive))
        else:
            _write(temporary, archive, zipfile.ZIP_STORED)


def packed(archive: Archive, *, compress: bool = True) -> bytes:
    """The bytes of its file."""
    content = BytesIO()
    _write(content, archive, zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED)
    return content.getvalue()


def _write(file: Path | BytesIO, archive: Archive, method: int) -> None:
    header = {"format": archive.kind, "version": archive.version, "meta": archive.meta}
    with zipfile.ZipFile(file, "w", method) as container:
        with container.open(_HEADER, "w") as member:
            member.write(json.dumps(header).encode())
        for name, array in archive.arrays.items():
            with container.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, np.asanyarray(array), allow_pickle=False)


def read_archive(path: str | Path, kind: str, newest_version: int, content: bytes | None = None) -> Archive:
    """Read a file of format `kind`, of any version up to `newest_version`. With its `content`, `path` only names it."""
    try:
        with zipfile.ZipFile(path if content is None else BytesIO(content)) as container:
            if sum(member.file_size for member in container.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB")
            header = json.loads(container.read(_HEADER))
            check_format(path, header, kind, newest_version)
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(BytesIO(container.read(name)), allow_pickle=False)
                for name in container.namelist()
                if name != _HEADER
            }
            return Archive(kind, header["version"], dict(header["meta"]), arrays)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from error
    except _DAMAGE as error:
        raise InputError(f"{path}: is damaged, or is not a {kind} file") from error


def check_format(path: str | Path, header: Mapping[str, Any], kind: str, newest_version: int) -> None:
    """Raise unless the header's `format` is `kind` and its `version` is one that this release reads."""
    if header["format"] != kind:
        raise InputError(f"{path}: holds a {header['format']}; expected a {kind}")
    if header["version"] > newest_version:
        raise InputError(f"{path}: is {kind} version {header['version']}; upgrade mot, which reads {newest_version}")
