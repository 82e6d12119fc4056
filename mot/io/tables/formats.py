"""The text of one frame's boxes in each output format: MOTChallenge, CSV and JSON lines."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mot.errors import InputError
from mot.io.tables.spreadsheet import text_cell
from mot.records import Detections, Tracks

JSON_LINES_VERSION = 1
STANDARD_OUTPUT = "-"
SUFFIXES = (".txt", ".csv", ".jsonl")

_CSV_HEADER = "frame,id,x,y,w,h,confidence,class_id,class_name,time"
_GROUND_COLUMNS = ("ground_x", "ground_y", "speed", "uncertainty")
_FOR_CVAT = " (mot export then makes CVAT's .zip or .xml)"
_PIXEL_DECIMALS = 2
_METRE_DECIMALS = 3
_TIME_DECIMALS = 6

ClassNames = Sequence[str] | Mapping[int, str]
_Metres = dict[str, float | None]


@dataclass(frozen=True)
class BoxFormat:
    """`suffix` is one of `SUFFIXES`. A class that `class_names` lacks has an empty name.

    With `on_ground`, CSV and JSON lines have each track's position and speed too.
    """

    suffix: str
    class_names: ClassNames = ()
    on_ground: bool = False

    @classmethod
    def of(cls, path: str | Path, class_names: ClassNames = (), *, on_ground: bool = False) -> "BoxFormat":
        """The format that the extension of `path` asks for: MOTChallenge if it has none, JSON lines for `-`."""
        suffix = ".jsonl" if str(path) == STANDARD_OUTPUT else Path(path).suffix.lower() or ".txt"
        if suffix not in SUFFIXES:
            raise InputError(f"{path}: unknown output format; end the name with {', '.join(SUFFIXES)}{_FOR_CVAT}")
        return cls(suffix, class_names, on_ground)

    @property
    def header(self) -> str:
        return ",".join([_CSV_HEADER, *_GROUND_COLUMNS * self.on_ground]) + "\n" if self.suffix == ".csv" else ""

    def lines(self, frame: int, time: float, boxes: Tracks | Detections) -> str:
        """Whole lines for the 1-based `frame`, which is at `time` seconds."""
        if self.suffix == ".jsonl":
            return self._json_line(frame, time, boxes)
        return "".join(
            f"{frame},{identity},{x1 + 1:.2f},{y1 + 1:.2f},{x2 - x1:.2f},{y2 - y1:.2f},{confidence:.6g},"
            f"{self._last_columns(class_id, time, metres)}\n"
            for identity, (x1, y1, x2, y2), confidence, class_id, metres in _rows(boxes, self.on_ground)
        )

    def _last_columns(self, class_id: int, time: float, metres: _Metres) -> str:
        if self.suffix == ".csv":
            more = "".join("," if value is None else f",{value}" for value in metres.values())
            return f"{class_id},{csv_cell(self._name(class_id))},{round(time, _TIME_DECIMALS)}{more}"
        return f"{class_id or -1},-1,-1"

    def _json_line(self, frame: int, time: float, boxes: Tracks | Detections) -> str:
        are_tracks = isinstance(boxes, Tracks)
        items = [
            ({"id": identity} if are_tracks else {})
            | {
                "xyxy": [round(value, _PIXEL_DECIMALS) for value in box],
                "confidence": float(f"{confidence:.6g}"),
                "class_id": class_id,
                "class_name": self._name(class_id),
            }
            | metres
            for identity, box, confidence, class_id, metres in _rows(boxes, self.on_ground)
        ]
        record = {"version": JSON_LINES_VERSION, "frame": frame, "time": round(time, _TIME_DECIMALS)}
        return json.dumps(record | {"tracks" if are_tracks else "detections": items}) + "\n"

    def _name(self, class_id: int) -> str:
        if isinstance(self.class_names, Mapping):
            return str(self.class_names.get(class_id, ""))
        return str(self.class_names[class_id]) if 0 <= class_id < len(self.class_names) else ""


def _rows(boxes: Tracks | Detections, on_ground: bool) -> Iterator[tuple[int, list[float], float, int, _Metres]]:
    identities = boxes.id.tolist() if isinstance(boxes, Tracks) else [-1] * len(boxes)
    metres = _metres(boxes) if on_ground and isinstance(boxes, Tracks) else [{}] * len(boxes)
    return zip(identities, boxes.xyxy.tolist(), boxes.confidence.tolist(), boxes.class_id.tolist(), metres, strict=True)


def _metres(tracks: Tracks) -> list[_Metres]:
    table = np.full((len(tracks), len(_GROUND_COLUMNS)), np.nan)
    table[:, :2], table[:, 2], table[:, 3] = tracks.ground, tracks.speed, tracks.uncertainty
    rows = (table.round(_METRE_DECIMALS) + 0.0).tolist()
    return [
        {name: None if math.isnan(value) else value for name, value in zip(_GROUND_COLUMNS, row, strict=True)}
        for row in rows
    ]


def csv_cell(text: str) -> str:
    """A one-line CSV cell that a spreadsheet will not run as a formula."""
    text = text_cell(" ".join(text.split()))
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"') else text


def names_by_number(class_names: ClassNames) -> Mapping[int, str]:
    return class_names if isinstance(class_names, Mapping) else dict(enumerate(class_names))
