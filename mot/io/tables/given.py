"""Tables as Python callers give them: a path, the rows of a file, or one frame's boxes after another."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mot.boxes import Array
from mot.errors import InputError
from mot.io.tables.columns import ORDER, Columns, array_columns, delimited_columns
from mot.io.tables.delimited import find_rows
from mot.io.tables.labels.label import Label, label_columns
from mot.io.tables.pictures import Pictures
from mot.io.tables.table import BoxTable, Kind, build_table, read_table
from mot.records import Detections

Boxes = str | os.PathLike[str] | Array | Iterable[Any]
"""A path; N x 6 to 10 rows as in a MOTChallenge file; or, for each frame from 1, its tracks or detections."""

_TRACK_COLUMNS = "x1, y1, x2, y2, id[, confidence[, class[, detection_index]]]"
_TRACK_WIDTHS = range(5, 9)


def as_path(boxes: Any) -> Path | None:
    return Path(boxes) if isinstance(boxes, str | os.PathLike) else None


def as_table(boxes: Boxes, kind: Kind, name: str, pictures: Pictures | None = None) -> BoxTable:
    """`name` is the argument's, for errors. A data frame's named columns are read as a file's header is."""
    if path := as_path(boxes):
        return read_table(path, kind, pictures)
    if isinstance(boxes, BoxTable):
        return boxes
    if hasattr(boxes, "xyxy") or not np.iterable(boxes) or isinstance(boxes, Mapping):
        raise InputError(f"{name}: expected a path, an array of rows, or a list with the boxes of each frame")
    if hasattr(boxes, "to_csv") and any(isinstance(column, str) for column in getattr(boxes, "columns", ())):
        # With both marks in the line end, a cell that holds either is quoted.
        text = boxes.to_csv(index=False, lineterminator="\r\n").replace("\r\n", "\n").replace("\r", "\n")
        return build_table(delimited_columns(find_rows(name, text)), kind)
    items = np.asarray(boxes) if hasattr(boxes, "__array__") else [_without_picture(item) for item in boxes]
    if len(items) and _is_row(items[0]):
        return build_table(array_columns(name, _numbers(items, name, ORDER)), kind)
    return build_table(_frame_columns(items, kind, name), kind)


def _without_picture(item: Any) -> Any:
    """`mot.track` yields pairs."""
    return item[1] if isinstance(item, tuple) and len(item) == 2 and hasattr(item[1], "xyxy") else item


def _is_row(item: Any) -> bool:
    return isinstance(item, list | tuple | np.ndarray) and len(item) > 0 and np.isscalar(item[0])


def _numbers(value: Any, place: str, order: str) -> Array:
    try:
        return np.asarray(value, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{place}: is not an array of numbers; {order}") from error


def _frame_columns(frames: Iterable[Any], kind: Kind, name: str) -> Columns:
    labels: list[Label] = []
    frame = 0
    for frame, boxes in enumerate(frames, 1):
        try:
            labels += () if boxes is None else _labels(boxes, frame, kind)
        except InputError as error:
            raise InputError(f"{name} frame {frame}: {error}") from error
    return label_columns(name, labels, {}, Pictures(length=frame), f"tracks are {_TRACK_COLUMNS}")


def _labels(boxes: Any, frame: int, kind: Kind) -> Iterator[Label]:
    identities = getattr(boxes, "id", getattr(boxes, "tracker_id", None))
    if (
        not hasattr(boxes, "xyxy")
        and kind in ("tracks", "truth")
        and np.size(rows := _numbers(boxes, "tracks", _TRACK_COLUMNS))
    ):
        if rows.ndim != 2 or rows.shape[1] not in _TRACK_WIDTHS:
            raise InputError(f"shape is {rows.shape}; expected rows of {_TRACK_COLUMNS}")
        identities, boxes = rows[:, 4], np.delete(rows[:, :7], 4, axis=1)
    found = Detections.of(boxes)
    for row, box in enumerate(found.xyxy.tolist()):
        identity = -1 if identities is None else float(identities[row])
        yield Label(f"frame {frame} row {row}", frame, identity, box, found.class_id[row], found.confidence[row])
