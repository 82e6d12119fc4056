"""Which column of a table holds what: by its header if it has one, or else in MOTChallenge's order."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Literal

import numpy as np

from mot.boxes import Array
from mot.errors import InputError
from mot.io.tables.delimited import Rows, split_heading
from mot.io.tables.formats import JSON_LINES_VERSION
from mot.io.tables.pictures import FrameSet, Pictures
from mot.io.tables.units import SECONDS, bracketed_unit, refuse_other_than_pixels
from mot.io.text import clean_name

ORDER = "columns are frame,id,x,y,w,h,score"

Style = Literal["mot15", "mot17", "kitti", "coco", "vehicles"]
"""Whose conventions a table follows. `vehicles` are of several classes that their benchmark scores as one."""

_POSITIONS = ("frame", "id", "x", "y", "w", "h", "confidence", "eighth", "ninth", "tenth")
_FEWEST_COLUMNS = 6
_SPELLINGS = {
    "frame": "frame frameid frameno framenumber framenum frameindex frameidx",
    "id": "id trackid trackerid objectid objid targetid identity track",
    "x": "bbleft bboxleft left x1 xmin xtl tlx bboxx x",
    "y": "bbtop bboxtop top y1 ymin ytl tly bboxy y",
    "w": "bbwidth bboxwidth bboxw width w",
    "h": "bbheight bboxheight bboxh height h",
    "x2": "x2 xmax right xbr brx",
    "y2": "y2 ymax bottom ybr bry",
    "centre_x": "cx xc xcenter xcentre centerx centrex",
    "centre_y": "cy yc ycenter ycentre centery centrey",
    "confidence": "confidence conf score flag consider notignored",
    "class": "classid class cls categoryid",
    "class_name": "classname label",
    "visibility": "visibility vis visibilityratio",
    "time": "time",
}
_OPTIONAL = ("class", "time")
_BOX_FORMS = (("x", "y", "w", "h"), ("x", "y", "x2", "y2"), ("centre_x", "centre_y", "w", "h"))


@dataclass(frozen=True, eq=False)
class Columns:
    """`values` always has frame, x, y, w and h, 1-based. `place` says where in `path` a row stands.

    `style` is None for a delimited table, whose last columns are yet to be told apart. `advice` ends an error.
    `labelled` are the frames that the file covers, if it says so.
    """

    path: str | Path
    place: Callable[[int], str]
    values: dict[str, Array]
    class_names: Mapping[int, str] = field(default_factory=dict)
    pictures: Pictures = field(default_factory=Pictures)
    style: Style | None = None
    advice: str = ORDER
    labelled: FrameSet | None = None

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path} {self.place(row)}: {cause}")


def delimited_columns(rows: Rows) -> Columns:
    named = header_columns(rows)
    if not rows.lines:
        if rows.headings and not named:
            raise InputError(f"{rows.path} line 1: has no rows of numbers; {ORDER}")
        return Columns(rows.path, rows.place, {name: np.zeros(0) for name in _POSITIONS[:_FEWEST_COLUMNS]})
    if not named:
        return Columns(rows.path, rows.place, _by_position(rows))
    name_column = named.pop("class_name", None)
    if name_column is None and "class" in named and not rows.is_number(0, named["class"]):
        name_column = named["class"]
    values = _by_name(rows, named)
    return Columns(rows.path, rows.place, values, _class_names(rows, name_column, values))


def array_columns(name: str, rows: Array) -> Columns:
    """From N x 6 to N x 10 numbers in MOTChallenge's order."""
    if not _FEWEST_COLUMNS <= rows.shape[1] <= len(_POSITIONS):
        raise InputError(f"{name}: shape is {rows.shape}; expected N x {_FEWEST_COLUMNS} to {len(_POSITIONS)}; {ORDER}")
    return Columns(name, "row {}".format, dict(zip(_POSITIONS, rows.T, strict=False)))


def _class_names(rows: Rows, column: int | None, values: dict[str, Array]) -> dict[int, str]:
    """The name of each class number. Classes that have names alone are numbered in `values`, as they appear."""
    if column is None or rows.is_number(0, column):
        return {}

    def name(row: int) -> str:
        return clean_name("".join(rows.fields(row)[column : column + 1])).removeprefix("'")

    if "class" not in values:
        numbers: dict[str, int] = {}
        values["class"] = np.array([numbers.setdefault(name(row), len(numbers)) for row in range(len(rows.lines))])
    classes, first_rows = np.unique(values["class"], return_index=True)
    named = zip(classes.tolist(), map(name, first_rows.tolist()), strict=True)
    return {int(number): text for number, text in named if text and 0 <= number < np.inf}


def header_columns(rows: Rows) -> dict[str, int]:
    """The column of each name in the nearest heading that names a whole box; empty if there is none."""
    for heading in reversed(rows.headings):
        fields = [re.sub(r"\(.*\)|\[.*\]|[^a-z0-9]", "", field.lower()) for field in split_heading(heading)]
        named = {}
        for name, spellings in _SPELLINGS.items():
            found = [fields.index(spelling) for spelling in spellings.split() if spelling in fields]
            if found:
                named[name] = found[0] if name != "x" and name != "y" else min(found)
        if any(named.keys() >= set(form) for form in _BOX_FORMS):
            return named if 0 in named.values() and "frame" not in named else {"frame": 0} | named
    return {}


def _by_name(rows: Rows, named: dict[str, int]) -> dict[str, Array]:
    if "frame" not in named:
        raise rows.error(0, f"the header above names no frame column; {ORDER}")
    first_row = rows.fields(0)
    for name, usual in (("id", 1), ("confidence", _POSITIONS.index("confidence"))):
        if name not in named and usual not in named.values() and rows.is_number(0, usual):
            named[name] = usual
    named = {
        name: column
        for name, column in named.items()
        if rows.is_number(0, column) or (name not in _OPTIONAL and (column < len(first_row) or name in _POSITIONS[:6]))
    }
    values = dict(zip(named, rows.numbers(list(named.values())).T, strict=True))
    _apply_units(rows, named, values)
    if "x" not in values or "y" not in values:
        values["x"], values["y"] = values["centre_x"] - values["w"] / 2, values["centre_y"] - values["h"] / 2
    if "w" not in values or "h" not in values:
        values["w"], values["h"] = values["x2"] - values["x"], values["y2"] - values["y"]
    return values


def _apply_units(rows: Rows, named: dict[str, int], values: dict[str, Array]) -> None:
    header = next(line for line in reversed(rows.headings) if header_columns(replace(rows, headings=[line])))
    headings = dict(enumerate(split_heading(header)))
    for name in named.keys() & set(chain.from_iterable(_BOX_FORMS)):
        refuse_other_than_pixels(rows.path, headings[named[name]])
    if "time" in named:
        unit = bracketed_unit(headings[named["time"]]) or "s"
        times = values.pop("time")  # In any other unit they are of no use, and the frames still tell the time.
        if unit in SECONDS:
            values["time"] = times * SECONDS[unit]


def _by_position(rows: Rows) -> dict[str, Array]:
    count = len(rows.fields(0))
    if not _FEWEST_COLUMNS <= count <= len(_POSITIONS):
        raise rows.error(0, f"has {count} columns; expected {_FEWEST_COLUMNS} to {len(_POSITIONS)}; {ORDER}")
    return dict(zip(_POSITIONS, rows.numbers().T, strict=False))


def json_lines_columns(path: str | Path, text: str) -> Columns:
    """From the JSON lines that `mot` writes."""
    class_names: dict[int, str] = {}
    boxes: list[list[float]] = []
    line_numbers: list[int] = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            found = _json_boxes(f"{path} line {number}", line, class_names)
            boxes += found
            line_numbers += [number] * len(found)
    names = ("frame", "time", "id", "x", "y", "x2", "y2", "confidence", "class")
    values = dict(zip(names, np.array(boxes).reshape(-1, len(names)).T, strict=True))
    values["w"], values["h"] = values["x2"] - values["x"], values["y2"] - values["y"]
    values["x"], values["y"] = values["x"] + 1, values["y"] + 1
    return Columns(path, lambda row: f"line {line_numbers[row]}", values, class_names)


def _json_boxes(place: str, line: str, class_names: dict[int, str]) -> list[list[float]]:
    try:
        record = json.loads(line)
        version = int(record["version"])
        if version <= JSON_LINES_VERSION:
            boxes = record["tracks" if "tracks" in record else "detections"]
            named = {int(box["class_id"]): str(box["class_name"]) for box in boxes if box.get("class_name")}
            class_names.update({number: clean_name(name) for number, name in named.items()})
            return [_json_box(record, box) for box in boxes]
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{place}: is not a frame of mot's JSON lines") from error
    raise InputError(f"{place}: is JSON lines version {version}; upgrade mot, which reads {JSON_LINES_VERSION}")


def _json_box(record: dict, box: dict) -> list[float]:
    x1, y1, x2, y2 = box["xyxy"]
    values = (record["frame"], record["time"], box.get("id", -1), x1, y1, x2, y2, box["confidence"], box["class_id"])
    return [float(value) for value in values]
