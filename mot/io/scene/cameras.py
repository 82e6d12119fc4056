"""The keys that a `[[camera]]` has both in a site's file and in the service's. Paths start from `folder`."""

import os
import re
from pathlib import Path

from mot.errors import InputError
from mot.io.scene.document import Table, is_number, is_whole, shown

_MAX_FPS = 1000
_ADDRESS = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")
_CAMERA_INDEX = re.compile("[0-9]{1,3}")


def fps_of(table: Table, where: str) -> float | None:
    fps = table.get("fps")
    if fps is not None and not (is_number(fps) and 0 < fps <= _MAX_FPS):
        raise InputError(f"{where}: fps is {shown(fps)}; expected a number above 0 and up to {_MAX_FPS}")
    return fps


def rotation_of(table: Table, where: str) -> int:
    rotate = table.get("rotate", 0)
    if not is_whole(rotate) or rotate not in (0, 90, 180, 270):
        raise InputError(f"{where}: rotate is {shown(rotate)}; expected 90, 180 or 270, in degrees clockwise")
    return int(rotate)


def source_of(table: Table, folder: Path, where: str) -> Path | str:
    written = table.get("source")
    if is_whole(written):
        return str(written)
    is_index = isinstance(written, str) and _CAMERA_INDEX.fullmatch(written) and not (folder / written).exists()
    if isinstance(written, str) and (is_index or _ADDRESS.match(written)):
        return written
    return path_of(table, "source", folder, where)


def detectors_of(table: Table, folder: Path, where: str) -> tuple[Path | str, ...]:
    written = table.get("detector", [])
    names = written if isinstance(written, list) else [written]
    if not all(isinstance(name, str) and name for name in names):
        raise InputError(f'{where}: detector is {shown(written)}; expected a name or a file, as "dpm"')
    return tuple(folder / name if (folder / name).is_file() else name for name in names)


def path_of(table: Table, key: str, folder: Path, where: str) -> Path:
    written = table.get(key)
    if not isinstance(written, str) or not written:
        raise InputError(f'{where}: has no {key}; write {key} = "a path from the folder of this file"')
    for spelling in (written, written.replace("\\", "/")):
        if os.path.exists(folder / spelling):
            return folder / spelling
    # An address that has lost its scheme may still hold a password.
    raise InputError(f"{where}: its {key}, {folder / written.rpartition('@')[2].partition('?')[0]}, does not exist")
