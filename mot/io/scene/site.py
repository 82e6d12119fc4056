"""Reading `site.toml`: several cameras that look at one ground."""

import re
from dataclasses import dataclass
from pathlib import Path

from mot.boxes import Array
from mot.errors import InputError
from mot.io.scene.cameras import detectors_of, fps_of, path_of, rotation_of, source_of
from mot.io.scene.document import Table, check_version, is_number, known_keys, named_tables, parse, shown
from mot.io.scene.places import Scene
from mot.io.scene.reader import polygon_of, scene_of

SITE_VERSION = 1

_TOP_KEYS = ("version", "area", "camera", "line", "zone", "flow", "interval", "margin", "patience")
_CAMERA_KEYS = ("name", "source", "scene", "detections", "detector", "offset", "fps", "rotate")
_MAX_SECONDS = 1e6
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
    offset = table.get("offset", 0.0)
    if not (is_number(offset) and abs(offset) <= _MAX_SECONDS):
        raise InputError(f"{where}: offset is {shown(offset)}; expected the seconds to add to its clock, as -0.4")
    fps, rotate = fps_of(table, where), rotation_of(table, where)
    detections = path_of(table, "detections", folder, where) if "detections" in table else None
    source, scene = source_of(table, folder, where), path_of(table, "scene", folder, where)
    detectors = detectors_of(table, folder, where)
    return Camera(table["name"], source, scene, detections, detectors, float(offset), fps, rotate)
