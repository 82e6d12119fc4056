"""What the numbers of a YOLO row are: a box, a polygon or a pose, and then perhaps a score and a track ID.

One row often cannot tell, so the rows of a folder are judged together.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mot.boxes import Array
from mot.errors import InputError

ORDER = "YOLO's columns are class cx cy w h [score] [id], in shares of the frame"
BOX_VALUES, ORIENTED_VALUES = 4, 8
MAX_SHARE = 2.0  # Boxes may reach past the frame.

_EXTRAS = 2  # A score and an ID.
_HUMAN_POSE = (17, 3)  # COCO's key points, each with x, y and a confidence.
_POINT_WIDTHS = (2, 3)
_POINT_REACH = 0.75  # Of a box's side, from its centre.


class Row(NamedTuple):
    """`values` are the numbers after the class."""

    file: Path
    place: str
    class_id: float
    values: list[float]


class Shape(NamedTuple):
    """`corners` are 2 x 2, in shares of the frame."""

    corners: Array
    score: float
    id: float


def shapes_of(folder: Path, rows: Sequence[Row], key_points: int | None) -> list[Shape]:
    """The enclosing box of each row. `key_points` is how many numbers they take, if the data set says so."""
    if key_points is None:
        key_points = _count_key_points(folder, rows)
    if key_points:
        rows = [_without_key_points(folder, row, key_points) for row in rows]
    is_tracked = _is_tracked(rows)
    return [_shape(folder, row, is_tracked) for row in rows]


def _count_key_points(folder: Path, rows: Sequence[Row]) -> int:
    """Poses all have one length, give or take an ID, and their points lie in or near their boxes."""
    lengths = [len(row.values) for row in rows]
    if not rows or max(lengths) - min(lengths) > 1 or min(lengths) <= ORIENTED_VALUES + _ends_in_id(rows) + 1:
        return 0
    (count, width), spare = _HUMAN_POSE, min(lengths) - BOX_VALUES
    if 0 <= spare - count * width <= _EXTRAS and _points_fit(rows, count, width):
        return count * width
    spare -= _ends_in_id(rows)
    if len(rows) > 1 and any(_points_fit(rows, spare // width, width) for width in _POINT_WIDTHS):
        cause = "may be key points or a polygon; for poses put kpt_shape in data.yaml, and for masks task: segment"
        raise InputError(f"{folder} {rows[0].place}: {cause}")
    return 0


def _ends_in_id(rows: Sequence[Row]) -> bool:
    return all(_may_be_id(row) for row in rows)


def _points_fit(rows: Sequence[Row], count: int, width: int) -> bool:
    table = np.array([row.values[: BOX_VALUES + count * width] for row in rows])
    points = table[:, BOX_VALUES:].reshape(len(rows), count, width)[..., :2]
    is_near = (np.abs(points - table[:, None, :2]) <= _POINT_REACH * table[:, None, 2:BOX_VALUES]).all(axis=2)
    is_seen = points.any(axis=2)
    return bool((is_near & is_seen).sum() >= (~is_near & is_seen).sum())


def _without_key_points(folder: Path, row: Row, count: int) -> Row:
    extras = row.values[BOX_VALUES + count :]
    if len(extras) > _EXTRAS or BOX_VALUES + _EXTRAS < len(row.values) < BOX_VALUES + count:
        cause = f"has {len(row.values) + 1} columns, but a pose of this kpt_shape has {1 + BOX_VALUES + count}"
        raise InputError(f"{folder} {row.place}: {cause}")
    return row._replace(values=row.values[:BOX_VALUES] + extras)


def _may_be_id(row: Row) -> bool:
    return len(row.values) > BOX_VALUES and row.values[-1] >= 1 and row.values[-1] % 1 == 0


def _is_tracked(rows: Sequence[Row]) -> bool:
    """Whether a last number of 1 is an ID. It might also be a score, or a point on the picture's lower edge."""
    longer = [row for row in rows if len(row.values) > BOX_VALUES]
    whole = [row for row in longer if _may_be_id(row)]
    if any(row.values[-1] > 1 for row in whole):
        return True
    if len({row.file for row in whole}) < len(whole):  # An ID stands only once in a frame.
        return False
    return len(whole) == len(longer) and not all(map(_may_end_in_a_point, whole))


def _may_end_in_a_point(row: Row) -> bool:
    count = len(row.values)
    return count == ORIENTED_VALUES or (count % 2 == 0 and 1 in row.values[1:-1:2])


def _shape(folder: Path, row: Row, is_tracked: bool) -> Shape:
    shares, last = list(row.values), row.values[-1]
    is_whole = len(shares) > BOX_VALUES and last % 1 == 0
    # A triangle has as many numbers as a box with a score and an ID, and seldom ends in a whole one.
    has_id = is_whole and (len(shares) == BOX_VALUES + _EXTRAS or (is_tracked and (last or len(shares) % 2)))
    identity = shares.pop() if has_id else -1
    score = shares.pop() if len(shares) % 2 else 1.0
    if faulty := [share for share in shares if not abs(share) <= MAX_SHARE]:
        raise InputError(f"{folder} {row.place}: {faulty[0]:g} is no share of the frame; {ORDER}")
    if len(shares) == BOX_VALUES:
        return Shape(np.add(shares[:2], np.outer([-0.5, 0.5], shares[2:])), score, identity)
    points = np.reshape(shares, (-1, 2))
    return Shape(np.array([points.min(axis=0), points.max(axis=0)]), score, identity)
