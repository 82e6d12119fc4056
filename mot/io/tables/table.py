"""Tables of boxes over many frames: detections, tracks and ground truth."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, Self

import numpy as np

from mot.atomic import write_text
from mot.boxes import Array
from mot.io.tables.checks import MAX_FRAME_NUMBER, check_frames, check_values, is_whole
from mot.io.tables.columns import Columns, Style
from mot.io.tables.formats import BoxFormat, ClassNames
from mot.io.tables.labels.label import Role
from mot.io.tables.names import MOT17_NAMES, is_marked_as_mot17, store_names
from mot.io.tables.pictures import FrameSet, Pictures
from mot.io.tables.reading import read_columns
from mot.records import Detections, Tracks

__all__ = ["DEFAULT_FPS", "MAX_FRAME_NUMBER", "BoxTable", "Kind", "build_table", "read_table", "write_table"]

DEFAULT_FPS = 25.0

Kind = Literal["detections", "tracks", "truth", "labels"]
"""`labels` are ground truth that need not have identities."""

_ARRAYS = ("frame", "id", "xyxy", "confidence", "class_id", "visibility", "time")


@dataclass(frozen=True, eq=False)
class BoxTable:
    """Equal-length arrays, which the constructor sorts by `frame` (1-based), keeping the order within a frame.

    `id` is -1 for detections, and `xyxy` N x 4 and 0-based. Where a file has no class it is 0, and no visibility, 1.
    `style` is "mot17" for ground truth with MOT16/17/20's class and visibility. `time` is in seconds, if known.
    Ground truth has its unlabelled regions, if any, in `ignored`. If the file covers only some frames, they are
    `labelled`: nothing is known of the others.
    """

    frame: Array
    id: Array
    xyxy: Array
    confidence: Array
    class_id: Array
    visibility: Array
    style: Style = "mot15"
    time: Array | None = None
    class_names: Mapping[int, str] = field(default_factory=dict)
    pictures: Pictures = field(default_factory=Pictures)
    ignored: "BoxTable | None" = None
    labelled: FrameSet | None = None

    def __post_init__(self) -> None:
        if (np.diff(self.frame) < 0).any():
            for name, values in self._select(np.argsort(self.frame, kind="stable")).items():
                object.__setattr__(self, name, values)

    @classmethod
    def from_tracks(cls, frames: Iterable[tuple[int, Tracks | Detections]]) -> Self:
        """A table from `(frame number, boxes)` pairs. Detections get the ID -1."""
        pairs = [(0, Tracks.empty()), *frames]
        numbers = np.repeat([number for number, _ in pairs], [len(boxes) for _, boxes in pairs])
        return cls(
            numbers,
            np.concatenate([boxes.id if isinstance(boxes, Tracks) else np.full(len(boxes), -1) for _, boxes in pairs]),
            np.concatenate([boxes.xyxy for _, boxes in pairs]),
            np.concatenate([boxes.confidence for _, boxes in pairs]),
            np.concatenate([boxes.class_id for _, boxes in pairs]),
            np.ones(len(numbers)),
        )

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, rows: Array | slice) -> Self:
        """The rows that a mask, an index array or a slice selects."""
        return replace(self, **self._select(rows))

    @property
    def last_frame(self) -> int:
        """The highest frame number; 0 if there are no rows."""
        return int(self.frame[-1]) if len(self) else 0

    @property
    def last_covered(self) -> int:
        """No later frame is covered."""
        if self.labelled is None:
            return MAX_FRAME_NUMBER
        return max(self.labelled[-1:] if isinstance(self.labelled, range) else self.labelled, default=0)

    def covers(self, frame: int) -> bool:
        """Whether a frame without rows is known to be empty."""
        return self.labelled is None or int(frame) in self.labelled

    def covered(self, frames: Array) -> Array:
        """`covers`, as a mask of many frames."""
        if self.labelled is None:
            return np.ones(len(frames), bool)
        distinct, places = np.unique(frames, return_inverse=True)
        return np.fromiter(map(self.covers, distinct), bool, len(distinct))[places]

    def rows(self, frame: int) -> slice:
        """Where the boxes of one frame are."""
        return slice(int(self.frame.searchsorted(frame)), int(self.frame.searchsorted(frame, "right")))

    def rows_by_id(self) -> dict[int, Array]:
        """The rows of each ID, in the order of the IDs."""
        order = np.argsort(self.id, kind="stable")
        identities, starts = np.unique(self.id[order], return_index=True)
        return dict(zip(identities.tolist(), np.split(order, starts)[1:], strict=True))

    def detections(self, frame: int) -> Detections:
        rows = self.rows(frame)
        return Detections(self.xyxy[rows].copy(), self.confidence[rows].copy(), self.class_id[rows].copy())

    def tracks(self, frame: int) -> Tracks:
        """The boxes of one frame with their IDs. A table keeps no `detection_index`, so it is -1."""
        found, identities = self.detections(frame), self.id[self.rows(frame)].copy()
        return Tracks(found.xyxy, identities, found.confidence, found.class_id, np.full(len(found), -1))

    def _select(self, rows: Array | slice) -> dict:
        return {name: getattr(self, name)[rows] for name in _ARRAYS if getattr(self, name) is not None}


def read_table(path: str | Path, kind: Kind, pictures: Pictures | None = None) -> BoxTable:
    """Read boxes in any format. In truth, a `confidence` of 0 means "ignore".

    `pictures` is what is known of the footage. Formats that name images, or give shares of the frame, need it.
    """
    columns, regions = read_columns(Path(path), pictures or Pictures(), as_truth=kind in ("truth", "labels"))
    table = build_table(columns, kind)
    return table if regions is None else replace(table, ignored=build_table(regions, "detections"))


def build_table(columns: Columns, kind: Kind) -> BoxTable:
    """Check the columns, and make a table of them."""
    count, is_truth = len(columns.values["frame"]), kind in ("truth", "labels")
    defaults = {
        name: np.broadcast_to(value, count) for name, value in (("id", -1), ("confidence", 1.0), ("class", 0.0))
    }
    extras = {} if columns.style else _extras(columns.values, kind)
    values = defaults | columns.values | extras
    if kind == "detections":
        values["id"] = defaults["id"]
    checked = replace(columns, values=values)
    check_values(checked)
    role = values.get("role", np.broadcast_to(Role.TARGET, count))
    if is_truth:
        values["confidence"] = np.where(role == Role.UNWANTED, 0.0, values["confidence"])
    is_mot17 = is_truth and "visibility" in extras and (values["class"] >= 1).all()
    targets, regions = (_rows_of(checked, rows) for rows in (role != Role.REGION, role == Role.REGION))
    if kind in ("tracks", "truth") and columns.style and (nameless := np.flatnonzero(targets.values["id"] < 0)).size:
        cause = "the box has no identity, and tracks are needed here; boxes without IDs can serve only as detections"
        raise targets.error(nameless[0], cause)
    check_frames(targets, has_identities=kind in ("tracks", "truth"))
    table = _table(targets, columns.style or ("mot17" if is_mot17 else "mot15"))
    if kind == "tracks" and "visibility" in extras and not table.class_names and _is_mot17_truth(table):
        table = replace(table, class_names=MOT17_NAMES)
    return replace(table, ignored=_table(regions, "mot15")) if is_truth and Role.REGION in role else table


def write_table(path: str | Path, table: BoxTable, *, fps: float = DEFAULT_FPS, class_names: ClassNames = ()) -> None:
    """Write atomically, in the format of the extension. `fps` gives the times where the table has none."""
    box_format = BoxFormat.of(path, class_names or table.class_names)
    numbers, starts = np.unique(table.frame, return_index=True)
    times = (numbers - 1) / fps if table.time is None else table.time[starts]
    boxes = table.detections if (table.id < 0).all() else table.tracks
    frames = zip(numbers.tolist(), times.tolist(), strict=True)
    write_text(path, box_format.header + "".join(box_format.lines(n, time, boxes(n)) for n, time in frames))
    store_names(path, box_format.class_names)


def _is_mot17_truth(table: BoxTable) -> bool:
    is_plausible = np.isin(table.confidence, (0, 1)).all() and np.isin(table.class_id, list(MOT17_NAMES)).all()
    return bool(is_plausible) and is_marked_as_mot17(table.class_id, table.confidence)


def _rows_of(columns: Columns, mask: Array) -> Columns:
    if mask.all():
        return columns
    rows = np.flatnonzero(mask)
    values = {name: column[rows] for name, column in columns.values.items()}
    return replace(columns, values=values, place=lambda row: columns.place(rows[row]))


def _table(columns: Columns, style: Style) -> BoxTable:
    values = columns.values
    class_id = values["class"].clip(min=0).astype(np.int64)
    xyxy = np.column_stack([values[name] for name in "xywh"]).astype(np.float64, copy=False)
    xyxy[:, :2] -= 1
    for axis in (0, 1):
        xyxy[:, 2 + axis] += xyxy[:, axis]
    # Rounding makes the spellings of one box (x, w or x1, x2) give the very same numbers.
    xyxy.round(9, out=xyxy)
    return BoxTable(
        values["frame"].astype(np.int64),
        values["id"].astype(np.int64),
        xyxy,
        values["confidence"].copy(),
        class_id,
        values["visibility"].copy() if "visibility" in values else np.ones(len(xyxy)),
        style,
        values.get("time"),
        columns.class_names,
        columns.pictures,
        labelled=columns.labelled,
    )


def _extras(values: dict[str, Array], kind: Kind) -> dict[str, Array]:
    """What the columns after the score hold."""
    if kind in ("truth", "labels"):
        return _class_and_visibility(values) or _class_column(values)
    extras = _class_and_visibility(values) if kind == "tracks" else {}
    # Many trackers write a constant there, which is no class.
    return _class_column(values) or (extras if extras and np.ptp(extras["class"]) else {})


def _class_and_visibility(values: dict[str, Array]) -> dict[str, Array]:
    """Class and visibility, unless columns 8 and 9 are MOT15's world coordinates or -1."""
    classes = values.get("class", values.get("eighth"))
    if classes is None or not len(classes):
        return {}
    visibility = values.get("visibility", values.get("ninth", np.ones(len(classes))))
    lowest = 1 if "tenth" in values else 0
    are_classes = (is_whole(classes) & (classes >= lowest) & (np.abs(visibility) <= 1)).all()
    return {"class": classes, "visibility": visibility} if are_classes else {}


def _class_column(values: dict[str, Array]) -> dict[str, Array]:
    """Column 8 is a class, and not a world coordinate, when it is whole and the other two coordinates are -1."""
    if "tenth" in values and (is_whole(values["eighth"]) & (values["ninth"] == -1) & (values["tenth"] == -1)).all():
        return {"class": values["eighth"]}
    return {}
