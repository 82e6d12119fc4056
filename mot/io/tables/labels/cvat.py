"""CVAT's exports: its own XML, for video or images, and its variant of MOTChallenge. Both count pixels from 0."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from mot.errors import InputError
from mot.io.tables.checks import MAX_FRAME_NUMBER
from mot.io.tables.columns import Columns
from mot.io.tables.labels.cvat_meta import Task, read_task
from mot.io.tables.labels.label import MAX_DERIVED_BOXES, Label, Role, label_columns, read_names
from mot.io.tables.labels.xml_file import xml_number
from mot.io.tables.labels.zipped import leads_outside
from mot.io.tables.pictures import FrameSet, Pictures, image_name, in_natural_order
from mot.io.text import clean_name

CORNERS = ("xtl", "ytl", "xbr", "ybr")

_SHAPES = ("box", "polygon")
_MOT17_SECOND_CLASS = "person on vehicle"
_TRUE = ("1", "true")
_log = logging.getLogger(__name__)

_Key = tuple[Label, bool]
"""A box of a track, and whether the target is in view from there on."""


def mot_columns(columns: Columns, names_path: Path) -> Columns:
    """A `gt.txt` with a `labels.txt` beside it, whose lines its classes count from 1. MOT17's own stay as they are."""
    names, values = read_names(names_path), dict(columns.values)
    if "eighth" not in values or names.get(1, "").lower().replace("_", " ") == _MOT17_SECOND_CLASS:
        return columns
    if (unnamed := np.flatnonzero(values["eighth"] > len(names))).size:
        cause = f"class is {values['eighth'][unnamed[0]]:g}, but {names_path.name} has {len(names)} names"
        raise columns.error(unnamed[0], cause)
    values |= {"x": values["x"] + 1, "y": values["y"] + 1, "class": values["eighth"] - 1}
    if "ninth" in values:
        values["visibility"] = values["ninth"]
    return replace(columns, values=values, class_names=names, style="mot15")


def xml_columns(path: Path, root: Element, pictures: Pictures) -> Columns:
    """Frames and tracks count from 0 in the file, and from 1 here. Classes are numbered in the order of the labels."""
    if root.tag != "annotations":
        cause = (
            "is neither CVAT's XML, which starts with <annotations>, nor UA-DETRAC's; for Pascal VOC, give the folder"
        )
        raise InputError(f"{path}: {cause}")
    declared = dict.fromkeys(clean_name(name.text or "") for name in root.iterfind("meta/*/labels/label/name"))
    task = read_task(path, root)
    reader = _Reader(path, task, {name: number for number, name in enumerate(declared)})
    labels, labelled = reader.tracks(root.findall("track"), pictures)
    if images := [image for image in root.iterfind("image") if task.id in (None, image.get("task_id"))]:
        boxes, listed = reader.images(images, pictures)
        labels, labelled = labels + boxes, labelled if labels else listed
    if reader.left_out:
        _log.warning(f"{path}: only boxes and polygons are read, and not {', '.join(sorted(reader.left_out))}")
    names = {number: name for name, number in reader.classes.items()}
    known = Pictures(task.size, frame_of_name=reader.frame_of_name)
    return replace(label_columns(path, labels, names, known, f"a box is {', '.join(CORNERS)}"), labelled=labelled)


class _Reader:
    def __init__(self, path: Path, task: Task, classes: dict[str, int]) -> None:
        self.path, self.task, self.classes = path, task, classes
        self.left_out: set[str] = set()
        self.frame_of_name: dict[str, int] = {}

    def tracks(self, tracks: list[Element], pictures: Pictures) -> tuple[list[Label], FrameSet | None]:
        """The boxes that CVAT shows, and the frames that it shows."""
        keyed, stated = [self._keys(track) for track in tracks], self.task.frames
        last = max((key[0].frame for keys in keyed for key in keys), default=0)
        frames = stated or range(1, int(min(max(last, pictures.length or 0), MAX_FRAME_NUMBER)) + 1)
        spans = [span for keys in keyed for span in _spans(keys, frames)]
        if sum(len(between) for _, _, between in spans) > MAX_DERIVED_BOXES:
            raise InputError(
                f"{self.path}: its key frames expand to more than the limit of {MAX_DERIVED_BOXES:,} boxes"
            )
        labels = [label for span in spans for label in _filled(*span)]
        if stated is None:
            return labels, None
        labels = self._within(labels, stated)
        if pictures.length != len(stated):
            return labels, stated
        # The footage is just the job's own frames, as CVAT exports them with their labels.
        return [label._replace(frame=(label.frame - stated.start) / stated.step + 1) for label in labels], None

    def images(self, images: list[Element], pictures: Pictures) -> tuple[list[Label], FrameSet]:
        """They are found by their names, because CVAT's own order puts 10.jpg before 2.jpg."""
        ids = [self._number(image.get("id"), "an image", "id") for image in images]
        if outside := [name for image in images if leads_outside(name := image.get("name", ""))]:
            raise InputError(f"{self.path} image {outside[0][:200]!r}: names a path outside the export")
        names = [image_name(image.get("name", "")) for image in images]
        own = [int(number) + 1 - self.task.offset for number in ids]
        if pictures.frame_of_name.keys() >= set(names):
            by_name = {name: pictures.frame_of_name[name] for name in names}
        else:
            by_name = dict(zip(in_natural_order(names), sorted(own), strict=True))
        self.frame_of_name = by_name if len(by_name) == len(names) else {}
        frames = [self.frame_of_name.get(name, frame) for name, frame in zip(names, own, strict=True)]
        labels = [
            self._label(shape, f"image {number:.12g} shape {position}", frame, shape.get("label", ""))
            for image, number, frame in zip(images, ids, frames, strict=True)
            for position, shape in enumerate(self._shapes(image), 1)
            if not _is_set(shape, "outside")
        ]
        return labels, frozenset(frames)

    def _keys(self, track: Element) -> list[_Key]:
        identity = self._number(track.get("id"), "a track", "id")
        keys = []
        for shape in self._shapes(track):
            number = self._number(shape.get("frame"), f"track {identity:.12g}", "frame")
            place, frame = f"track {identity:.12g} frame {number:.12g}", number + 1 - self.task.offset
            label = self._label(shape, place, frame, track.get("label", ""))
            keys.append((label._replace(id=identity + 1), not _is_set(shape, "outside")))
        return sorted(keys, key=lambda key: key[0].frame)

    def _within(self, labels: list[Label], frames: range) -> list[Label]:
        if strays := [label for label in labels if int(label.frame) not in frames]:
            cause = f"lies outside the frames that <meta> names; such boxes ({len(strays)} here) are left out"
            _log.warning(f"{self.path} {strays[0].place}: {cause}")
        return [label for label in labels if int(label.frame) in frames]

    def _shapes(self, parent: Element) -> list[Element]:
        self.left_out |= {child.tag for child in parent} - {*_SHAPES, "tag", "attribute"}
        return [child for child in parent if child.tag in _SHAPES]

    def _label(self, shape: Element, place: str, frame: float, name: str) -> Label:
        extras = {extra.get("name"): (extra.text or "").strip().lower() for extra in shape.iterfind("attribute")}
        return Label(
            place,
            frame,
            self._number(extras.get("track_id") or "-1", place, "track_id"),
            self._box(shape, place),
            self.classes.setdefault(clean_name(name), len(self.classes)),
            self._number(extras.get("score") or "1", place, "score"),
            float(not _is_set(shape, "occluded")),
            Role.UNWANTED if extras.get("ignored") in _TRUE else Role.TARGET,
        )

    def _box(self, shape: Element, place: str) -> tuple[float, ...]:
        """The upright box that encloses the shape."""
        if shape.tag == "polygon":
            points = [point.partition(",")[::2] for point in shape.get("points", "").split(";")]
            xs, ys = ([self._number(text, place, "a point") for text in axis] for axis in zip(*points, strict=True))
            return min(xs), min(ys), max(xs), max(ys)
        left, top, right, bottom = (self._number(shape.get(corner), place, corner) for corner in CORNERS)
        angle = math.radians(self._number(shape.get("rotation", "0"), place, "rotation"))
        cosine, sine, width, height = abs(math.cos(angle)), abs(math.sin(angle)), right - left, bottom - top
        wider, taller = (width * (cosine - 1) + height * sine) / 2, (height * (cosine - 1) + width * sine) / 2
        return left - wider, top - taller, right + wider, bottom + taller

    def _number(self, text: str | None, place: str, name: str) -> float:
        return xml_number(text, f"{self.path} {place}", name)


def _is_set(shape: Element, flag: str) -> bool:
    return shape.get(flag, "").strip().lower() in _TRUE


def _spans(keys: list[_Key], frames: range) -> Iterator[tuple[Label, Label, range]]:
    """Each box in view, the next one, and the frames between them. The last box stays to the end of the frames."""

    def place(frame: float) -> int:
        return max(math.ceil((frame - frames.start) / frames.step), 0)

    for index, (label, is_in_view) in enumerate(keys, 1):
        after = keys[index][0] if index < len(keys) else label._replace(frame=frames.stop)
        if is_in_view:
            yield label, after, frames[place(label.frame + 1) : place(after.frame)]


def _filled(label: Label, after: Label, between: range) -> Iterator[Label]:
    yield label
    for frame in between:
        share = (frame - label.frame) / (after.frame - label.frame)
        box = [start + share * (end - start) for start, end in zip(label.xyxy, after.xyxy, strict=True)]
        yield label._replace(frame=frame, xyxy=box)
