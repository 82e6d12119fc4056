"""YOLO's label folders: a text file for each image, with `class cx cy w h` in shares of the frame."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml
from PIL import ExifTags, Image

from mot.errors import InputError
from mot.io.folders import list_files, list_frames
from mot.io.tables.columns import Columns
from mot.io.tables.delimited import Rows, find_rows
from mot.io.tables.labels.label import Label, label_columns, read_names
from mot.io.tables.labels.yolo_rows import BOX_VALUES, MAX_SHARE, ORDER, ORIENTED_VALUES, Row, shapes_of
from mot.io.tables.names import MAX_NAMES_BYTES
from mot.io.tables.pictures import Pictures
from mot.io.text import clean_name, read_text

_NAME_LISTS = ("classes.txt", "obj.names", "labels.txt")
_SUBSETS = ("train", "val", "valid", "test")
_NOT_LABELS = ("classes", "labels", "readme", *_SUBSETS)
_SIDEWAYS = (5, 6, 7, 8)  # Of EXIF's orientations.
_PIXEL_DECIMALS = 2  # Shares have six digits, so what lies beyond this is noise.
_FOLDERS_ABOVE = 2
_MOST_DIGITS = 10
_log = logging.getLogger(__name__)


def find_yolo(folder: Path) -> Path | None:
    """The folder of text files: this one, or where Ultralytics and CVAT put theirs if there is just one subset."""
    subsets = list(yolo_subsets(folder).values())
    places = (folder / "labels", *(subsets if len(subsets) == 1 else ()), folder)
    return next((place for place in places if place.is_dir() and _is_yolo(place)), None)


def yolo_subsets(folder: Path) -> dict[str, Path]:
    """The folders of labels in a data set, by names such as `train`, as Ultralytics, Roboflow and CVAT lay them out."""
    found = {name: folder / name / "labels" for name in _SUBSETS}
    found |= {place.name: place for place in folder.glob("labels/*")}
    found |= {place.name.split("_")[1]: place for place in folder.glob("obj_*_data")}
    return {name: place for name, place in sorted(found.items()) if place.is_dir() and _is_yolo(place)}


def refuse_subsets(folder: Path) -> None:
    if len(subsets := yolo_subsets(folder)) > 1:
        named = ", ".join(str(place.relative_to(folder)) for place in subsets.values())
        raise InputError(f"{folder}: has several subsets; give one of its folders: {named}")


def yolo_columns(folder: Path, pictures: Pictures, *, as_truth: bool) -> Columns:
    """Polygons and oriented boxes give the box that encloses them, and poses their own box.

    Ground truth covers the frames that have a file, and its own images. Results have no file for an empty frame.
    """
    files, settings = _label_files(folder), _settings(folder)
    rows, names = [row for file in files for row in _rows(file)], [file.stem for file in files]
    own = _own_images(folder, set(names))
    image_of = {image.stem: image for image in pictures.files or own}
    if own and not (pictures.size or pictures.frame_of_name):
        pictures = Pictures.of(None, own)
    bare = _bare_names(folder, own, names) if as_truth else []
    frames = pictures.number(folder, names + bare)
    sizes = {file: _size(file, image_of.get(file.stem), pictures) for file in {row.file: None for row in rows}}
    labels = []
    for row, shape in zip(rows, shapes_of(folder, rows, _key_points(folder, settings)), strict=True):
        box = (shape.corners * sizes[row.file]).round(_PIXEL_DECIMALS).ravel().tolist()
        labels.append(Label(row.place, frames[row.file.stem], shape.id, box, row.class_id, shape.score))
    pictures = replace(pictures, frame_of_name={**pictures.frame_of_name, **frames})
    columns = label_columns(folder, labels, _class_names(folder, settings), pictures, ORDER)
    return replace(columns, labelled=frozenset(frames[name] for name in names + bare) if as_truth else None)


def labels_of_images(folder: Path) -> Path | None:
    """The `labels` that mirror a folder of `images`."""
    here = folder.resolve()
    mirror = here.with_name("labels") if here.name == "images" else here.parent.parent / "labels" / here.name
    return mirror if "images" in (here.name, here.parent.name) and mirror.is_dir() and _is_yolo(mirror) else None


def _label_files(folder: Path) -> list[Path]:
    return [file for file in list_files(folder, (".txt",)) if file.stem.lower().split(".")[0] not in _NOT_LABELS]


def _is_yolo(folder: Path) -> bool:
    """By its first row, for results of other formats also lie in folders of text files."""
    for file in _label_files(folder):
        try:
            row = next(_rows(file), None)
        except InputError:
            continue
        if row:
            box = row.values[:BOX_VALUES]
            is_outline = len(row.values) >= ORIENTED_VALUES and any(value % 1 for value in box[:2])
            return len(row.values) == BOX_VALUES or max(map(abs, box)) <= (MAX_SHARE if is_outline else 1)
    return False


def _rows(file: Path) -> Iterator[Row]:
    rows = find_rows(file, read_text(file, lenient=True))
    if rows.headings and not rows.lines and not rows.headings[0].startswith("#"):
        raise InputError(f"{file} line 1: has no rows of numbers; {ORDER}")
    for index, (line, number) in enumerate(zip(rows.lines, rows.line_numbers, strict=True)):
        class_id, *values = Rows(file, [line], [number], rows.separator, []).numbers()[0].tolist()
        if len(values) < BOX_VALUES:
            raise rows.error(index, f"has {len(values) + 1} columns; {ORDER}")
        yield Row(file, f"{file.name} {rows.place(index)}", class_id, values)


def _bare_names(folder: Path, images: list[Path], names: list[str]) -> list[str]:
    """The data set's images that have no file of labels, which is how YOLO marks a background."""
    labelled = set(names)
    if bare := [image.stem for image in images if image.stem not in labelled]:
        _log.info(f"{folder}: {len(bare)} of its {len(images)} images have no file here, and count as showing nothing")
    return bare


def _own_images(folder: Path, names: set[str]) -> list[Path]:
    """Beside the labels, or in the `images` that mirrors `labels`."""
    here = folder.resolve()
    mirrors = {"labels": here.parent / "images"}.get(here.name), here.parent.parent / "images" / here.name
    listed = (list_frames(place) for place in (here, *mirrors) if place and place.is_dir())
    return next((images for images in listed if any(image.stem in names for image in images)), [])


def _size(file: Path, image: Path | None, pictures: Pictures) -> tuple[int, int]:
    if image is None and pictures.size is None:
        advice = "put its image in images/ beside labels/, or give the video or the size of its frames"
        raise InputError(f"{file}: YOLO's boxes are shares of a frame whose size is unknown; {advice}")
    if image is None and pictures.size:
        return pictures.size
    try:
        with Image.open(str(image)) as header:
            is_sideways = header.format != "PNG" and header.getexif().get(ExifTags.Base.Orientation) in _SIDEWAYS
            return (header.height, header.width) if is_sideways else header.size
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(f"{image}: is damaged or is not an image, so the size of its labels is unknown") from error


def _nearby(folder: Path, names: tuple[str, ...]) -> Path | None:
    here = folder.resolve()
    depth = _FOLDERS_ABOVE if "labels" in (here.name, here.parent.name) else int(here.name.startswith("obj_"))
    files = (place / name for place in (here, *here.parents[:depth]) for name in names)
    return next((file for file in files if file.is_file()), None)


def _settings(folder: Path) -> dict[str, Any]:
    if (path := _nearby(folder, ("data.yaml", "dataset.yaml"))) is None:
        return {}
    try:
        # This loader makes only strings, lists and maps, and copies nothing for an alias.
        settings = yaml.load(read_text(path, max_bytes=MAX_NAMES_BYTES), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        line = getattr(getattr(error, "problem_mark", None), "line", 0) + 1
        raise InputError(f"{path} line {line}: is not valid YAML") from error
    return settings if isinstance(settings, dict) else {}


def _key_points(folder: Path, settings: dict[str, Any]) -> int | None:
    """How many numbers the key points of a pose take, if the data set says."""
    if (shape := settings.get("kpt_shape")) is None:
        return 0 if settings.get("task") == "segment" else None
    if not (isinstance(shape, list) and len(shape) == 2 and all(map(_is_count, shape))):
        raise InputError(f"{folder}: kpt_shape in its data.yaml is {str(shape)[:40]}; expected a pair such as [17, 3]")
    return math.prod(map(int, shape))


def _is_count(value: Any) -> bool:
    return isinstance(value, int | str) and str(value).isdecimal() and len(str(value)) < _MOST_DIGITS


def _class_names(folder: Path, settings: dict[str, Any]) -> dict[int, str]:
    if isinstance(names := settings.get("names"), list | dict):
        pairs = names.items() if isinstance(names, dict) else enumerate(names)
        return {int(key): clean_name(name) for key, name in pairs if _is_count(key) and isinstance(name, str)}
    return read_names(path) if (path := _nearby(folder, _NAME_LISTS)) else {}
