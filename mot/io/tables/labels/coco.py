"""COCO's JSON: a data set, or a list of results."""

import json
import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mot.errors import InputError
from mot.io.folders import list_frames
from mot.io.tables.columns import Columns
from mot.io.tables.labels.label import Label, Role, label_columns
from mot.io.tables.pictures import Pictures, image_name
from mot.io.text import clean_name, decode

_ID_KEYS = ("track_id", "instance_id")
_ADVICE = "bbox is [x, y, width, height]"
_MALFORMED = (KeyError, TypeError, ValueError, AttributeError, OverflowError)
_log = logging.getLogger(__name__)

_ImageId = int | str


def parse_coco(path: Path, content: bytes) -> dict[str, Any] | None:
    """The data set; a results list becomes one with no images. None for JSON lines."""
    is_json = path.suffix.lower() == ".json"
    text = decode(path, content, lenient=not is_json)
    try:
        value, end = json.JSONDecoder().raw_decode(text, len(text) - len(text.lstrip()))
    except (ValueError, RecursionError) as error:
        if not is_json:
            return None
        raise InputError(f"{path} line {getattr(error, 'lineno', 1)}: is not valid JSON: {error}") from error
    if isinstance(value, dict) and "annotations" not in value:
        if is_json and "frame" not in value:
            raise InputError(f"{path}: is neither a COCO data set, which has annotations, nor a list of results")
        return None
    if text[end:].strip():
        raise InputError(f"{path} line {text.count(chr(10), 0, end) + 1}: more follows the end of the JSON")
    return value if isinstance(value, dict) else {"annotations": value}


def coco_columns(path: Path, coco: dict[str, Any], pictures: Pictures) -> Columns:
    """A class is its `category_id`. A crowd is a region. A data set covers the images that it lists."""
    annotations, images, categories = (_entries(path, coco, key) for key in ("annotations", "images", "categories"))
    try:
        names = {int(category["id"]): _name(category) for category in categories}
    except _MALFORMED as error:
        raise InputError(f"{path} categories: each needs an id and a name") from error
    if images:
        pictures = _of_data_set(path, images, pictures)
    elif not pictures.frame_of_id:
        named = {_image_id(path, "annotation", *item, "image_id"): item[1] for item in enumerate(annotations, 1)}
        pictures = _with_frames(path, named, pictures)
    columns = label_columns(path, list(_labels(path, annotations, pictures)), names, pictures, _ADVICE, "coco")
    return replace(columns, labelled=frozenset(pictures.frame_of_id.values()) if images else None)


def _name(category: dict[str, Any]) -> str:
    """JSON can spell control codes and half a surrogate pair, which no output could hold."""
    return clean_name(str(category["name"] or "")) or str(category["id"])


def _entries(path: Path, coco: dict[str, Any], key: str) -> list[dict[str, Any]]:
    entries = coco.get(key) or []
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{path} {key}: expected a list of objects")
    return entries


def _image_id(path: Path, kind: str, position: int, entry: dict[str, Any], key: str) -> _ImageId:
    value = entry.get(key)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if not isinstance(value, int | str):
        raise InputError(f"{path} {kind} {position}: {key} is {str(value)[:40]}; expected a whole number or a name")
    return value


def _of_data_set(path: Path, images: list[dict[str, Any]], pictures: Pictures) -> Pictures:
    by_id = {_image_id(path, "image", *item, "id"): item[1] for item in enumerate(images, 1)}
    if len(by_id) < len(images):
        raise InputError(f"{path} images: two have the same id")
    if len({str(image.get("video_id")) for image in images}) > 1:
        raise InputError(f"{path} images: are of several videos; give one file for each")
    sizes = [(image.get("width"), image.get("height")) for image in images]
    if pictures == Pictures():
        pictures = Pictures.of(None, _images_beside(path, image_name(str(images[0].get("file_name")))))
    width, height = sizes[0]
    if not pictures.size and isinstance(width, int) and isinstance(height, int) and sizes == sizes[:1] * len(sizes):
        pictures = replace(pictures, size=(width, height))
    return _with_frames(path, by_id, pictures)


def _images_beside(path: Path, first: str) -> list[Path]:
    """Where COCO, CVAT and Roboflow put the images. The paths inside the file are not followed."""
    here, subset = path.resolve().parent, path.stem.removeprefix("instances_")
    roots = (here, here.parent) if here.name in ("annotations", "gt") else (here,)
    folders = (root / inner for root in roots for inner in (f"images/{subset}", subset, "images", "img1", "."))
    listed = (list_frames(folder) for folder in folders if folder.is_dir())
    return next((files for files in listed if any(file.stem == first for file in files)), [])


def _with_frames(path: Path, images: dict[_ImageId, dict[str, Any]], pictures: Pictures) -> Pictures:
    """Images that have names are found by them. The others are frames by their IDs."""
    if not any(image.get("file_name") or isinstance(key, str) for key, image in images.items()):
        if shift := int(0 in images):
            _log.warning(f"{path}: has an image with the ID 0, so that is frame 1, and so on")
        return replace(pictures, frame_of_id={key: int(key) + shift for key in images})
    names = {key: image_name(str(image.get("file_name") or key)) for key, image in images.items()}
    if len(set(names.values())) < len(names):
        raise InputError(f"{path} images: two have the same name; give one file for each sequence")
    frames = pictures.number(path, list(names.values()))
    by_id = {key: frames[name] for key, name in names.items()}
    return replace(pictures, frame_of_name={**pictures.frame_of_name, **frames}, frame_of_id=by_id)


def _labels(path: Path, annotations: list[dict[str, Any]], pictures: Pictures) -> Iterator[Label]:
    for position, entry in enumerate(annotations, 1):
        place, key = f"annotation {position}", _image_id(path, "annotation", position, entry, "image_id")
        frame = pictures.frame_of_id.get(key, pictures.frame_of(image_name(str(key))))
        if frame is None:
            raise InputError(f"{path} {place}: image_id is {str(key)[:40]}, and the data set has no such image")
        try:
            yield _label(place, frame, {**(entry.get("attributes") or {}), **entry})
        except _MALFORMED as error:
            raise InputError(f"{path} {place}: needs numbers in bbox, category_id and score; {_ADVICE}") from error


def _label(place: str, frame: int, entry: dict[str, Any]) -> Label:
    if not isinstance(entry["bbox"], list):
        raise TypeError
    x, y, width, height = map(float, entry["bbox"])
    role = Role.REGION if float(entry.get("iscrowd") or 0) else Role.TARGET
    return Label(
        place,
        float(frame),
        float(next((entry[key] for key in _ID_KEYS if entry.get(key) is not None), -1)),
        (x, y, x + width, y + height),
        float(entry.get("category_id", 0)),
        float(entry.get("score", 1)),
        float(entry.get("occluded") is not True),
        role or (Role.UNWANTED if entry.get("ignore") in (1, "1") else Role.TARGET),
    )
