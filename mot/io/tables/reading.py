"""Telling the format of a file, archive or folder of boxes, and handing it to its reader."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mot.errors import InputError
from mot.io.folders import list_files
from mot.io.tables.blocks import long_file_columns
from mot.io.tables.columns import Columns, delimited_columns, json_lines_columns
from mot.io.tables.delimited import find_rows
from mot.io.tables.ground import is_ground_file
from mot.io.tables.labels.coco import coco_columns, parse_coco
from mot.io.tables.labels.cvat import mot_columns, xml_columns
from mot.io.tables.labels.kitti import is_kitti, kitti_columns
from mot.io.tables.labels.traffic import detrac_columns, traffic_columns, uavdt_regions
from mot.io.tables.labels.xml_file import parse_xml
from mot.io.tables.labels.yolo import find_yolo, refuse_subsets, yolo_columns
from mot.io.tables.labels.zipped import is_zip, unpacked
from mot.io.tables.names import stored_names
from mot.io.tables.pictures import Pictures
from mot.io.text import check_line_lengths, decode, read_bytes, read_text

EXPORT_SUFFIXES = (".zip", ".xml", ".json")

_USUAL_NAMES = ("gt/gt.txt", "gt.txt", "annotations.xml")
_XML = re.compile(r"\s*<(\?xml|!|(annotations?|sequence)[\s>/])")
_JSON = re.compile(r"\s*(\{|\[\s*([{\]]|$))")
_REGION_COLUMNS = ("frame", "x", "y", "w", "h")
_REGION_ORDER = f"columns are {','.join(_REGION_COLUMNS)}, or those of MOTChallenge"


def read_columns(path: Path, pictures: Pictures, *, as_truth: bool) -> tuple[Columns, Columns | None]:
    """The boxes and, for ground truth that has a file of ignored regions beside it, those regions."""
    if is_zip(path):
        with unpacked(path, images=False) as folder:
            labels = _labels_in(folder)
            if labels.is_file() and not is_zip(labels):
                return _named_after(path, folder, read_columns(labels, pictures, as_truth=as_truth))
        with unpacked(path, images=True) as folder:
            if not (labels := _labels_in(folder)).is_dir():
                raise InputError(f"{path}: holds another archive; unpack it first")
            return _named_after(path, folder, (yolo_columns(labels, pictures, as_truth=as_truth), None))
    labels = _labels_in(path) if path.is_dir() else path
    if labels.is_dir():
        return yolo_columns(labels, pictures, as_truth=as_truth), None
    if labels != path:
        return read_columns(labels, pictures, as_truth=as_truth)
    return _file_columns(path, pictures), _region_columns(path) if as_truth else None


def find_labels(folder: Path) -> Path | None:
    """The one set of labels in a folder: a file, or the folder of YOLO's files."""
    if found := next((folder / name for name in _USUAL_NAMES if (folder / name).is_file()), None):
        return found
    if found := find_yolo(folder):
        return found
    places = (place for place in (folder, folder / "annotations", folder / "gt") if place.is_dir())
    exports = [file for place in places for file in list_files(place, EXPORT_SUFFIXES) if _holds_labels(file)]
    return exports[0] if len(exports) == 1 else None


def is_structured(text: str) -> bool:
    """Whether this is XML or JSON, and no delimited table."""
    return bool(_XML.match(text) or _JSON.match(text))


def _region_columns(truth_path: Path) -> Columns | None:
    """The rows of the `ignore.txt` beside a sequence's ground truth, or of UAVDT's like file."""
    path = uavdt_regions(truth_path)
    if path is None and "gt" in (truth_path.stem, truth_path.resolve().parent.name):
        path = truth_path.with_name("ignore.txt")
    if path is None or not path.is_file():
        return None
    rows = find_rows(path, read_text(path, lenient=True))
    numbers = rows.numbers() if rows.lines else np.zeros((0, len(_REGION_COLUMNS)))
    if numbers.shape[1] < len(_REGION_COLUMNS):
        raise rows.error(0, f"has {numbers.shape[1]} columns; {_REGION_ORDER}")
    values = delimited_columns(rows).values if numbers.shape[1] > len(_REGION_COLUMNS) else {}
    columns = [values[name] for name in _REGION_COLUMNS] if values else numbers.T
    return Columns(path, rows.place, dict(zip(_REGION_COLUMNS, columns, strict=True)), advice=_REGION_ORDER)


def _labels_in(folder: Path) -> Path:
    if labels := find_labels(folder):
        return labels
    refuse_subsets(folder)
    expected = "gt/gt.txt, YOLO's text files, or just one file of CVAT's XML or COCO's JSON"
    raise InputError(f"{folder}: has no labels; expected {expected}")


def _holds_labels(file: Path) -> bool:
    """Weights and summaries are JSON too."""
    return file.suffix.lower() != ".json" or '"image_id"' in decode(file, read_bytes(file), lenient=True)


def _named_after(archive: Path, folder: Path, found: tuple[Columns, Columns | None]) -> tuple[Columns, Columns | None]:
    """The unpacked files are about to go, so errors must name the archive."""

    def moved(columns: Columns) -> Columns:
        inside = Path(columns.path).relative_to(folder)
        return replace(columns, path=archive / inside, pictures=replace(columns.pictures, files=()))

    return moved(found[0]), found[1] and moved(found[1])


def _file_columns(path: Path, pictures: Pictures) -> Columns:
    if is_ground_file(path):
        raise InputError(f"{path}: has positions on the ground, and boxes are needed here; give one camera's tracks")
    is_export = path.suffix.lower() in EXPORT_SUFFIXES or path.with_name("labels.txt").is_file()
    at_once = partial(_columns_at_once, path, pictures)
    columns = (None if is_export else long_file_columns(path, at_once)) or at_once()
    if columns.style or columns.class_names:
        return columns
    return replace(columns, class_names=names) if (names := stored_names(path)) else traffic_columns(columns)


def _columns_at_once(path: Path, pictures: Pictures) -> Columns:
    content = read_bytes(path)
    text = decode(path, content, lenient=True)
    if _XML.match(text):
        root = parse_xml(path, content)
        return detrac_columns(path, root) if root.tag == "sequence" else xml_columns(path, root, pictures)
    if _JSON.match(text) and (coco := parse_coco(path, content)) is not None:
        return coco_columns(path, coco, pictures)
    check_line_lengths(path, text)
    if _JSON.match(text):
        return json_lines_columns(path, text)
    if path.suffix.lower() in EXPORT_SUFFIXES and not text.lstrip()[:1].isalnum():
        cause = f"starts with {text.lstrip()[:20]!r}" if text.strip() else "is empty"
        raise InputError(f"{path} line 1: {cause}; expected {path.suffix[1:].upper()}")
    rows = find_rows(path, text)
    if is_kitti(rows):
        return kitti_columns(rows)
    columns, names = delimited_columns(rows), path.with_name("labels.txt")
    return mot_columns(columns, names) if path.name == "gt.txt" and names.is_file() else columns
