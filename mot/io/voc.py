"""Pascal VOC folders: images in `JPEGImages/`, and for each an XML file of boxes in `Annotations/`."""

import logging
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from mot.errors import InputError
from mot.io.folders import list_files, list_frames
from mot.io.tables.labels.xml_file import parse_xml
from mot.io.tables.table import BoxTable
from mot.io.text import clean_name, read_bytes
from mot.records import MAX_COORDINATE

_MAX_XML_BYTES = 16 << 20
_CORNERS = ("xmin", "ymin", "xmax", "ymax")
_PERSON = "person"
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Object:
    frame: int
    name: str
    xyxy: tuple[float, ...]
    difficult: bool


def is_voc(folder: str | Path) -> bool:
    """Where names ignore case, COCO's `annotations/` has the same name, and holds JSON."""
    annotations = Path(folder) / "Annotations"
    return annotations.is_dir() and ((Path(folder) / "JPEGImages").is_dir() or not any(annotations.glob("*.json")))


def read_voc(folder: str | Path) -> tuple[list[Path], BoxTable]:
    """The images in natural order, and their boxes, with an image's 1-based position as its frame.

    Where some objects are named `person`, only those are read. A "difficult" one gets confidence 0, meaning "ignore".
    """
    folder = Path(folder)
    if not (is_voc(folder) and (folder / "JPEGImages").is_dir()):
        raise InputError(f"{folder}: is not a Pascal VOC folder; expected Annotations/ and JPEGImages/ in it")
    images = list_frames(folder / "JPEGImages")
    if not images:
        raise InputError(f"{folder / 'JPEGImages'}: has no images")
    annotations = {path.stem: path for path in list_files(folder / "Annotations", (".xml",))}
    _report_unpaired(images, annotations)
    objects = [
        found
        for frame, image in enumerate(images, 1)
        if image.stem in annotations
        for found in _read_objects(annotations[image.stem], frame)
    ]
    people = [found for found in objects if found.name == _PERSON]
    if 0 < len(people) < len(objects):
        _log.info(f"{folder}: using the {len(people)} people, and not the {len(objects) - len(people)} other objects")
    return images, _table(people or objects)


def _report_unpaired(images: list[Path], annotations: dict[str, Path]) -> None:
    stems = {image.stem for image in images}
    if bare := [image for image in images if image.stem not in annotations]:
        _log.warning(f"{bare[0]}: has no annotation; such images ({len(bare)} here) count as showing no target")
    if orphans := [path for stem, path in annotations.items() if stem not in stems]:
        _log.warning(f"{orphans[0]}: has no image; such annotations ({len(orphans)} here) are left out")


def _read_objects(path: Path, frame: int) -> list[_Object]:
    root = parse_xml(path, read_bytes(path, _MAX_XML_BYTES))
    return [
        _Object(
            frame,
            clean_name(element.findtext("name", "")).lower(),
            _read_box(element, f"{path} object {position}"),
            element.findtext("difficult", "").strip().lower() in ("1", "true"),
        )
        for position, element in enumerate(root.findall("object"), 1)
    ]


def _read_box(element: ElementTree.Element, place: str) -> tuple[float, ...]:
    """VOC counts pixels from 1 and includes both ends."""
    try:
        left, top, right, bottom = (float(element.findtext(f"bndbox/{corner}", "")) for corner in _CORNERS)
    except ValueError as error:
        raise InputError(f"{place}: bndbox needs a number for each of {', '.join(_CORNERS)}") from error
    if not (-MAX_COORDINATE <= left <= right <= MAX_COORDINATE and -MAX_COORDINATE <= top <= bottom <= MAX_COORDINATE):
        raise InputError(f"{place}: {left:g}, {top:g}, {right:g}, {bottom:g} is not a box of {', '.join(_CORNERS)}")
    return left - 1, top - 1, right, bottom


def _table(objects: list[_Object]) -> BoxTable:
    count = len(objects)
    return BoxTable(
        np.array([found.frame for found in objects], np.int64),
        np.full(count, -1),
        np.array([found.xyxy for found in objects], np.float64).reshape(count, 4),
        np.array([not found.difficult for found in objects], np.float64),
        np.zeros(count, np.int64),
        np.ones(count),
    )
