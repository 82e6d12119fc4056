"""Reading `site.toml`: several cameras that look at one ground."""

import re
from dataclasses import dataclass
from pathlib import Path

from mot.boxes import Array
from mot.errors import InputError
from mot.io.scene.document import Table, check_version, is_number, is_whole, known_keys, named_tables, parse, shown
from mot.io.scene.places import Scene
from mot.io.scene.reader import polygon_of, scene_of

SITE_VERSION = 1

_TOP_KEYS = ("version", "area", "camera", "line", "zone", "flow", "interval", "margin", "patience")
_CAMERA_KEYS = ("name", "source", "scene", "detections", "detector", "offset", "fps", "rotate")
_MAX_SECONDS = 1e6
_MAX_FPS = 1000
_ADDRESS = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")
_CAMERA_INDEX = re.compile("[0-9]{1,3}")
_UNFIT_FOR_A_FILE = re.compile(r'[/\\:*?"<>|]|^\.')


@dataclass(frozen=True)
class Camera:
    """A `source` that is a `str` is an address or a camera's index. `offset` is the seconds to add to its clock."""

    name: str
    source: Path | str
    scene: Path
    detections: Path | None = None
    detector: tuple[Path | str, ...] = ()
    offset: float = 0.0
    fps: float | None = None
    rotate: int = 0


@dataclass(frozen=True, eq=False)
class Site:
    """`area` is a K x 2 polygon, or None for everywhere. It and the lines and zones of `places` are in metres."""

    cameras: list[Camera]
    area: Array | None
    places: Scene


def read_site(path: str | Path) -> Site:
    """Read and check a site file. Its paths come back absolute, so that other processes can open them."""
    document = parse(path)
    check_version(document, "site", SITE_VERSION, path)
    if not any(key.lower().startswith("camera") for key in document):
        raise InputError(f"{path}: has no [[camera]]; give each its name, source and scene")
    document = known_keys(document, _TOP_KEYS, str(path))
    folder = Path(path).absolute().parent
    tables = named_tables(document, "camera", _CAMERA_KEYS, _TOP_KEYS, path)
    cameras = [_camera(table, folder, where) for table, where in tables]
    names = [camera.name.casefold() for camera in cameras]
    if not names or len(set(names)) < len(names):
        raise InputError(f"{path}: the cameras are named {shown(names)}; give one or more, each with its own name")
    area = polygon_of(document, "area", "metres", f"{path}, area") if "area" in document else None
    return Site(cameras, area, scene_of(document, "metres", path))


def _camera(table: Table, folder: Path, where: str) -> Camera:
    if _UNFIT_FOR_A_FILE.search(table["name"]):
        raise InputError(f"{where}: the name {table['name']!r} cannot be a file's; use letters, digits and spaces")
    if "detections" in table and "detector" in table:
        raise InputError(f"{where}: has detections and a detector; give one or the other")
    offset, fps = table.get("offset", 0.0), table.get("fps")
    if not (is_number(offset) and abs(offset) <= _MAX_SECONDS):
        raise InputError(f"{where}: offset is {shown(offset)}; expected the seconds to add to its clock, as -0.4")
    if fps is not None and not (is_number(fps) and 0 < fps <= _MAX_FPS):
        raise InputError(f"{where}: fps is {shown(fps)}; expected a number above 0 and up to {_MAX_FPS}")
    rotate = table.get("rotate", 0)
    if not is_whole(rotate) or rotate not in (0, 90, 180, 270):
        raise InputError(f"{where}: rotate is {shown(rotate)}; expected 90, 180 or 270, in degrees clockwise")
    detections = _path(table, "detections", folder, where) if "detections" in table else None
    source, scene = _source(table, folder, where), _path(table, "scene", folder, where)
    detectors = _detectors(table, folder, where)
    return Camera(table["name"], source, scene, detections, detectors, float(offset), fps, int(rotate))


def _source(table: Table, folder: Path, where: str) -> Path | str:
    written = table.get("source")
    if is_whole(written):
        return str(written)
    is_index = isinstance(written, str) and _CAMERA_INDEX.fullmatch(written) and not (folder / written).exists()
    if isinstance(written, str) and (is_index or _ADDRESS.match(written)):
        return written
    return _path(table, "source", folder, where)


def _detectors(table: Table, folder: Path, where: str) -> tuple[Path | str, ...]:
    written = table.get("detector", [])
    names = written if isinstance(written, list) else [written]
    if not all(isinstance(name, str) and name for name in names):
        raise InputError(f'{where}: detector is {shown(written)}; expected a name or a file, as "dpm"')
    return tuple(folder / name if (folder / name).is_file() else name for name in names)


def _path(table: Table, key: str, folder: Path, where: str) -> Path:
    written = table.get(key)
    if not isinstance(written, str) or not written:
        raise InputError(f'{where}: has no {key}; write {key} = "a path from the folder of this file"')
    for spelling in (written, written.replace("\\", "/")):
        if (folder / spelling).exists():
            return folder / spelling
    # An address that has lost its scheme may still hold a password.
    raise InputError(f"{where}: its {key}, {folder / written.rpartition('@')[2].partition('?')[0]}, does not exist")
