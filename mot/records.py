"""What goes into the tracker and what comes out, for one frame."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from mot.boxes import Array
from mot.errors import InputError, MotError

MAX_BOXES_IN_A_FRAME = 10_000
MAX_COORDINATE = 1e7
MAX_SIDE = 16_384  # Of a frame, in pixels.
CHANCE, OBJECTNESS, RIVAL, IS_BLOB = range(4)
"""The columns of `Detections.meaning`."""
MARGIN_SLOPE = 2.0  # Log odds for each unit of a part model's score.

_COLUMNS = "x1, y1, x2, y2[, confidence[, class]]"
_CONFIDENCE_NAMES = ("confidence", "conf", "scores", "score")
_CLASS_NAMES = ("class_id", "cls", "class_ids")
_LARGEST_SHARE = 1.5  # A box may pass the frame's edge.


@dataclass(frozen=True, eq=False)
class Detections:
    """One frame's boxes: `xyxy` is N x 4 in pixels, `confidence` N on any scale, `class_id` N integers.

    `meaning` is how mot's own detectors say what their scores mean; see `meaning_of`. It is not for other callers.
    """

    xyxy: Array
    confidence: Array
    class_id: Array
    meaning: Array | None = field(default=None, kw_only=True, repr=False)

    @classmethod
    def empty(cls) -> Self:
        return cls(np.zeros((0, 4)), np.zeros(0), np.zeros(0, np.int64))

    @classmethod
    def of(cls, value: Any) -> Self:
        """Check and copy one frame's boxes. An absent confidence is 1 and an absent class is 0.

        `value` is an N x 4, 5 or 6 array or tensor; an object with `xyxy`, `confidence` or `conf`, and `class_id` or
        `cls`; Ultralytics' `Results`, or a list of one; or torchvision's dictionary of `boxes`, `scores` and `labels`.
        """
        if (parts := _named_parts(value)) is not None:
            boxes = _table(parts[0], widths=(4,))
            confidence = _column(parts[1], "confidence", len(boxes), default=1)
            classes = _column(parts[2], "class_id", len(boxes), default=0)
            rows = np.empty((len(boxes), 6))
            rows[:, :4], rows[:, 4], rows[:, 5] = boxes, confidence, classes
        else:
            given = _table(value, widths=(4, 5, 6))
            rows = np.zeros((len(given), 6))
            rows[:, 4] = 1
            rows[:, : given.shape[1]] = given
        _check_rows(rows)
        meaning = value.meaning if isinstance(value, Detections) else None
        return cls(np.ascontiguousarray(rows[:, :4]), rows[:, 4].copy(), rows[:, 5].astype(np.int64), meaning=meaning)

    @classmethod
    def joined(cls, parts: "Iterable[Detections]") -> Self:
        """The rows of all the `parts`, in order."""
        every: list[Detections] = [cls.empty(), *parts]
        columns = zip(*((part.xyxy, part.confidence, part.class_id) for part in every), strict=True)
        meanings = [part.meaning for part in every if part.meaning is not None]
        is_known = meanings and sum(map(len, meanings)) == sum(map(len, every))
        return cls(*map(np.concatenate, columns), meaning=np.concatenate(meanings) if is_known else None)

    def __len__(self) -> int:
        return len(self.xyxy)

    def __getitem__(self, rows: Array | slice) -> Self:
        """The detections that a mask, an index array or a slice selects."""
        meaning = None if self.meaning is None else self.meaning[rows]
        return type(self)(self.xyxy[rows], self.confidence[rows], self.class_id[rows], meaning=meaning)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """N x 6: `x1, y1, x2, y2, confidence, class`."""
        return np.column_stack([self.xyxy, self.confidence, self.class_id]).astype(dtype or np.float64)


@dataclass(frozen=True, eq=False)
class Tracks:
    """One frame's targets. `id` counts from 1; `detection_index` is -1 where a target's own tracker won.

    Given a scene with `[ground]`, they have N x 2 `ground` positions in metres, the `uncertainty` of those in metres,
    and `speed` in metres a second. NaN is what cannot be told.
    """

    xyxy: Array
    id: Array
    confidence: Array
    class_id: Array
    detection_index: Array
    ground: Array | None = field(default=None, kw_only=True)
    speed: Array | None = field(default=None, kw_only=True)
    uncertainty: Array | None = field(default=None, kw_only=True)

    @classmethod
    def empty(cls) -> Self:
        none = np.zeros(0, np.int64)
        return cls(np.zeros((0, 4)), none, np.zeros(0), none, none)

    def __len__(self) -> int:
        return len(self.xyxy)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """M x 8 in BoxMOT's order: `x1, y1, x2, y2, id, confidence, class, detection_index`."""
        columns = [self.xyxy, self.id, self.confidence, self.class_id, self.detection_index]
        return np.column_stack(columns).astype(dtype or np.float64)

    def to_supervision(self) -> Any:
        """A copy as `supervision.Detections`: `id` is its `tracker_id`, and `detection_index` is in its `data`."""
        try:
            import supervision
        except ImportError as error:
            raise MotError("to_supervision needs the supervision package: pip install supervision") from error
        return supervision.Detections(
            xyxy=self.xyxy.copy(),
            confidence=self.confidence.copy(),
            class_id=self.class_id.copy(),
            tracker_id=self.id.copy(),
            data={"detection_index": self.detection_index.copy()},
        )


class TrackEvent(NamedTuple):
    """An `id` is given for the first time ("start"), is gone for good ("end"), or passes to another target ("change").

    That target had `former_id` until now. A target that is only hidden has not ended.
    """

    kind: Literal["start", "end", "change"]
    id: int
    former_id: int | None = None


@dataclass(frozen=True, eq=False)
class GroundTracks:
    """One moment's targets, in order of `id`: N x 2 `ground` positions in metres and `velocity` in metres a second.

    `uncertainty` is the position's standard deviation along its worst axis. `cameras` counts those that see the target.
    """

    id: Array
    ground: Array
    velocity: Array
    uncertainty: Array
    class_id: Array
    cameras: Array

    def __len__(self) -> int:
        return len(self.id)

    @property
    def speed(self) -> Array:
        return np.hypot(self.velocity[:, 0], self.velocity[:, 1])


def meaning_of(chance: Array, objectness: Any = np.nan, rival_lead: Any = np.nan, is_blob: Any = False) -> Array:
    """The `meaning` of N detections. NaN is what the detector cannot tell.

    chance: the probability that the box is on a wanted target. objectness: that it is on any object.
    rival_lead: the log of how much likelier the detector finds something else that moves.
    is_blob: only its motion speaks for it.
    """
    meaning = np.empty((len(chance), 4))
    meaning[:, CHANCE], meaning[:, OBJECTNESS] = chance, objectness
    meaning[:, RIVAL], meaning[:, IS_BLOB] = rival_lead, is_blob
    return meaning


def chance_of_margin(margin: Any) -> Any:
    """The probability that a part model's score stands for."""
    return 1 / (1 + np.exp(-MARGIN_SLOPE * margin))


def refuse_shares(xyxy: Array, name: str = "detections") -> None:
    """Raise if N x 4 boxes are all so near the origin that they must be shares of the frame. Empty rows are not."""
    if len(xyxy) and np.abs(xyxy).max() <= _LARGEST_SHARE and (xyxy[:, 2:] > xyxy[:, :2]).all(1).any():
        raise InputError(
            f"{name}: the boxes look normalised, as shares of the frame from 0 to 1; "
            "give pixels: multiply x by the frame's width and y by its height"
        )


def _named_parts(value: Any) -> tuple[Any, Any, Any] | None:
    """The boxes, confidences and classes of a value that names them; None for plain rows."""
    if isinstance(value, list | tuple) and len(value) and _is_whole_result(value[0]):
        if len(value) > 1:
            raise InputError(f"detections: got the results of {len(value)} images; give one frame's at a time")
        value = value[0]
    if isinstance(value, Mapping) and "boxes" in value:
        return value["boxes"], value.get("scores"), value.get("labels")
    if not hasattr(value, "xyxy"):
        if not hasattr(value, "boxes"):
            return None
        value = _first_of(value, ("boxes", "obb"))
        if not hasattr(value, "xyxy"):
            raise InputError("detections: the result has no boxes with xyxy; is it from a model that detects?")
    return value.xyxy, _first_of(value, _CONFIDENCE_NAMES), _first_of(value, _CLASS_NAMES)


def _is_whole_result(value: Any) -> bool:
    return "boxes" in value if isinstance(value, Mapping) else hasattr(value, "boxes")


def _first_of(value: Any, names: tuple[str, ...]) -> Any:
    return next((part for name in names if (part := getattr(value, name, None)) is not None), None)


def _numbers(value: Any, name: str) -> Array:
    try:
        if hasattr(value, "detach"):  # NumPy cannot read a torch tensor on a GPU, with gradients, or of bfloat16.
            value = value.detach().cpu()
            value = value.double() if hasattr(value, "double") else value
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{name}: not an array of numbers; rows are {_COLUMNS}") from error


def _table(value: Any, widths: tuple[int, ...]) -> Array:
    table = _numbers(value, "detections")
    if table.ndim in (1, 2) and len(table) == 0:
        return np.zeros((0, 4))
    if table.ndim != 2 or table.shape[1] not in widths:
        expected = " or ".join(map(str, widths))
        raise InputError(f"detections: shape is {table.shape}; expected N x {expected}, with rows {_COLUMNS}")
    if len(table) > MAX_BOXES_IN_A_FRAME:
        raise InputError(f"detections: {len(table)} boxes in one frame; the limit is {MAX_BOXES_IN_A_FRAME}")
    return table


def _column(value: Any, name: str, length: int, default: float) -> Array:
    if value is None:
        return np.full(length, default)
    column = _numbers(value, f"detections.{name}")
    if column.shape != (length,):
        raise InputError(f"detections.{name}: shape is {column.shape}; expected one value for each of {length} boxes")
    return column


def _check_rows(rows: Array) -> None:
    is_finite = np.count_nonzero(np.abs(rows) <= MAX_COORDINATE) == rows.size
    if is_finite and not (np.count_nonzero(rows[:, 2:4] < rows[:, :2]) or np.count_nonzero(rows[:, 5] % 1)):
        return
    faults = (
        (~(np.abs(rows) <= MAX_COORDINATE), f"a value is not a finite number within {MAX_COORDINATE:.0e}"),
        (rows[:, 2:4] < rows[:, :2], "x2 or y2 is less than x1 or y1 (is this x, y, w, h?)"),
        (rows[:, 5:] != np.floor(rows[:, 5:]), "the class is not a whole number"),
    )
    for faulty, cause in faults:
        if np.count_nonzero(faulty):
            raise InputError(f"detections row {np.nonzero(faulty)[0][0]}: {cause}; rows are {_COLUMNS}")
