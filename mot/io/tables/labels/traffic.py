"""The ground truth of the traffic benchmarks UA-DETRAC, UAVDT and VisDrone, with their unlabelled regions."""

from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from mot.errors import InputError
from mot.io.tables.columns import Columns
from mot.io.tables.labels.label import MAX_DERIVED_BOXES, Label, Role, label_columns
from mot.io.tables.labels.xml_file import xml_number
from mot.io.tables.pictures import Pictures
from mot.io.text import clean_name

_DETRAC_SIDES = ("left", "top", "width", "height")
_VEHICLE = "vehicle"
_UAVDT_NAMES = {1: "car", 2: "truck", 3: "bus"}
_VISDRONE = "pedestrian,people,bicycle,car,van,truck,tricycle,awning-tricycle,bus,motor,others"
_VISDRONE_NAMES = dict(enumerate(_VISDRONE.split(","), 1))
_VISDRONE_GRADES = (0, 1, 2)  # Of truncation and of occlusion.


def detrac_columns(path: Path, root: Element) -> Columns:
    """Frames and pixels count from 1. The ignored regions hold in every frame."""
    frames = [(xml_number(frame.get("num"), f"{path} a frame", "num"), frame) for frame in root.iterfind("frame")]
    classes: dict[str, int] = {}
    labels = []
    for number, frame in frames:
        for position, target in enumerate(frame.iterfind("target_list/target"), 1):
            place, extras = f"frame {number:.12g} target {position}", target.find("attribute")
            name = clean_name("" if extras is None else extras.get("vehicle_type", "")) or _VEHICLE
            identity = xml_number(target.get("id"), f"{path} {place}", "id")
            box = _detrac_box(target.find("box"), f"{path} {place}")
            labels.append(Label(place, number, identity, box, classes.setdefault(name, len(classes))))
    numbers = [int(number) for number, _ in frames]
    labelled = range(min(numbers, default=1), max(numbers, default=0) + 1)
    labels += _detrac_regions(path, root, labelled)
    names, advice = dict(enumerate(classes)), f"a box is {', '.join(_DETRAC_SIDES)}"
    return replace(label_columns(path, labels, names, Pictures(), advice, "vehicles"), labelled=labelled)


def uavdt_regions(truth_path: Path) -> Path | None:
    """The `NAME_gt_ignore.txt` beside a `NAME_gt.txt` or `NAME_gt_whole.txt`."""
    stem = truth_path.stem.removesuffix("_whole")
    path = truth_path.with_name(f"{stem}_ignore.txt")
    return path if stem.endswith("gt") and path.is_file() else None


def is_uavdt_companion(path: Path) -> bool:
    """Whether this file only adds to the `NAME_gt.txt` beside it."""
    main = path.with_stem(path.stem.removesuffix("_whole").removesuffix("_ignore"))
    return main != path and main.stem.endswith("_gt") and main.is_file()


def traffic_columns(columns: Columns) -> Columns:
    """A delimited table with its last columns read as UAVDT or VisDrone mean them, if it is theirs."""
    values, path = columns.values, Path(columns.path)
    if "ninth" not in values:
        return columns
    if "tenth" in values:
        return _visdrone_columns(columns) if _is_visdrone(columns) else columns
    if "_gt" not in path.stem or not uavdt_regions(path):
        return columns
    if not path.stem.endswith("_whole"):
        return replace(columns, class_names={0: _VEHICLE}, style="vehicles")
    values = values | {"confidence": np.ones(len(values["frame"])), "class": values["ninth"]}
    return replace(columns, values=values, class_names=_UAVDT_NAMES, style="vehicles")


def _detrac_box(box: Element | None, place: str) -> tuple[float, ...]:
    x, y, width, height = (xml_number(None if box is None else box.get(side), place, side) for side in _DETRAC_SIDES)
    return x - 1, y - 1, x - 1 + width, y - 1 + height


def _detrac_regions(path: Path, root: Element, frames: range) -> list[Label]:
    regions = [_detrac_box(box, f"{path} ignored_region") for box in root.iterfind("ignored_region/box")]
    if (frames.stop - frames.start) * len(regions) > MAX_DERIVED_BOXES:
        raise InputError(f"{path}: its ignored regions expand to more than the limit of {MAX_DERIVED_BOXES:,} boxes")
    return [Label("ignored_region", frame, -1, box, 0, role=Role.REGION) for box in regions for frame in frames]


def _is_visdrone(columns: Columns) -> bool:
    """Only its regions, of category 0 and marked 0, tell it from other tables of ten columns."""
    mark, category, *grades = (columns.values[name] for name in ("confidence", "eighth", "ninth", "tenth"))
    is_region = category == 0
    if not (is_region.any() and mark.any()) or mark[is_region].any():
        return False
    are_categories = np.isin(category[~is_region], list(_VISDRONE_NAMES)).all()
    return bool(are_categories and np.isin(mark, (0, 1)).all() and np.isin(grades, _VISDRONE_GRADES).all())


def _visdrone_columns(columns: Columns) -> Columns:
    category = columns.values["eighth"]
    values = columns.values | {"class": category, "role": np.where(category == 0, Role.REGION, Role.TARGET)}
    return replace(columns, values=values, class_names=_VISDRONE_NAMES, style="mot15")
