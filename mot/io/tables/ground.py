"""Tracks on the ground, in metres: their text, and reading it back."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from mot.boxes import Array
from mot.errors import InputError
from mot.io.tables.checks import MAX_FRAME_NUMBER, is_whole
from mot.io.tables.columns import header_columns
from mot.io.tables.delimited import Rows, find_rows, split_heading
from mot.io.tables.formats import JSON_LINES_VERSION, STANDARD_OUTPUT, ClassNames, csv_cell, names_by_number
from mot.io.tables.units import METRES, METRES_A_SECOND, SECONDS, bracketed_unit, factor_of, unit_of
from mot.io.text import clean_name, decode, read_text
from mot.records import MAX_COORDINATE, GroundTracks

_WRITTEN = ("id", "ground_x", "ground_y", "speed", "uncertainty", "cameras", "class_id")
_NEEDED = ("frame", "id", "ground_x", "ground_y")
_OPTIONAL = ("time", "speed", "class_id")
_NAME = "class_name"
_UNITS = {"ground_x": METRES, "ground_y": METRES, "time": SECONDS, "speed": METRES_A_SECOND}
_HEAD_BYTES = 1 << 16
_METRE_DECIMALS, _TIME_DECIMALS = 3, 6
_NAMES_THE_GROUND = re.compile(r"ground[ _]?x", re.IGNORECASE)


@dataclass
class GroundFormat:
    is_csv: bool
    has_names: bool = True

    @classmethod
    def of(cls, path: str | Path) -> "GroundFormat":
        suffix = ".jsonl" if str(path) == STANDARD_OUTPUT else Path(path).suffix.lower()
        if suffix not in (".csv", ".jsonl"):
            raise InputError(f"{path}: tracks on the ground are written as .csv or .jsonl; use one of those extensions")
        return cls(suffix == ".csv")

    @property
    def header(self) -> str:
        return ",".join(["frame", "time", *_WRITTEN, _NAME]) + "\n" if self.is_csv else ""

    def keep_columns_of(self, path: str | Path) -> None:
        """A CSV file that an earlier release began goes on without class names."""
        if self.is_csv:
            with open(path, "rb") as file:
                self.has_names = _NAME.encode() in file.readline()

    def lines(self, frame: int, time: float, tracks: GroundTracks, class_names: ClassNames = ()) -> str:
        """A class that `class_names` lacks has an empty name."""
        metres = np.column_stack([tracks.ground, tracks.speed, tracks.uncertainty]).round(_METRE_DECIMALS) + 0.0
        columns = [tracks.id.tolist(), *metres.T.tolist(), tracks.cameras.tolist(), tracks.class_id.tolist()]
        if self.has_names:
            known = names_by_number(class_names)
            names = [str(known.get(number, "")) for number in tracks.class_id.tolist()]
            columns.append([csv_cell(name) for name in names] if self.is_csv else names)
        rows, time = zip(*columns, strict=True), round(time, _TIME_DECIMALS)
        if self.is_csv:
            return "".join(f"{frame},{time},{','.join(map(str, row))}\n" for row in rows)
        targets = [dict(zip((*_WRITTEN, _NAME), row, strict=True)) for row in rows]
        return json.dumps({"version": JSON_LINES_VERSION, "frame": frame, "time": time, "targets": targets}) + "\n"


@dataclass(frozen=True, eq=False)
class GroundTable:
    """Rows in order of `frame`, with N x 2 `ground`. `time` and `speed` are NaN where the file has none."""

    frame: Array
    id: Array
    ground: Array
    time: Array
    speed: Array
    class_id: Array
    class_names: Mapping[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, rows: Array) -> "GroundTable":
        return replace(self, **{name: values[rows] for name, values in vars(self).items() if name != "class_names"})

    def rows(self, frame: int) -> Array:
        return np.arange(*self.frame.searchsorted([frame, frame + 1]))


def is_ground_file(path: Path) -> bool:
    """Whether a file has positions on the ground and no boxes."""
    if not path.is_file() or path.suffix.lower() in (".xml", ".zip"):
        return False
    try:
        with path.open("rb") as file:
            head = decode(path, file.read(_HEAD_BYTES), lenient=True)
        if head.lstrip().startswith(("{", "[")):
            return all(key in head for key in ('"frame"', '"targets"')) and '"xyxy"' not in head
        return bool(_NAMES_THE_GROUND.search(head)) and not header_columns(find_rows(path, head))
    except (InputError, OSError):
        return False


def read_ground(path: Path) -> GroundTable:
    """A site's tracks, ground truth, or one camera's tracks. Rows that have no position are left out."""
    text = read_text(path, lenient=True)
    is_json = text.lstrip().startswith("{")
    rows, lines, labels = _json_rows(path, text) if is_json else _delimited_rows(find_rows(path, text))
    frame, identity = rows[:, 0], rows[:, 1]
    order = np.lexsort((identity, frame))
    is_repeat = np.zeros(len(rows), bool)
    is_repeat[order[1:]] = (rows[order[1:], :2] == rows[order[:-1], :2]).all(axis=1)
    faults = (
        (~(is_whole(frame) & (frame >= 1) & (frame <= MAX_FRAME_NUMBER)), "the frame is not a whole number from 1"),
        (~(is_whole(identity) & (np.abs(identity) <= MAX_FRAME_NUMBER)), "the ID is not a whole number"),
        (~(np.abs(rows[:, 2:4]) <= MAX_COORDINATE).all(axis=1), "the position is not a finite number of metres"),
        (is_repeat, "its ID is in this frame twice"),
    )
    for faulty, cause in faults:
        if faulty.any():
            raise InputError(f"{path} line {lines[faulty.argmax()]}: {cause}")
    class_names = _class_names(labels, rows[:, 6])
    frame, identity, class_id = np.nan_to_num(rows[:, [0, 1, 6]]).astype(np.int64).T
    return GroundTable(frame, identity, rows[:, 2:4], rows[:, 4], rows[:, 5], class_id, class_names)[order]


def _class_names(labels: list[str], numbers: Array) -> dict[int, str]:
    """The name of each class. Rows that have a name alone get a number of its own in `numbers`."""
    if not any(labels):
        return {}
    cleaned = {label: clean_name(label).removeprefix("'") for label in set(labels)}
    names, is_numbered = [cleaned[label] for label in labels], np.isfinite(numbers)
    number_of = {names[row]: int(numbers[row]) for row in np.flatnonzero(is_numbered).tolist()}
    unnumbered = np.flatnonzero(~is_numbered).tolist()
    new_names = dict.fromkeys(names[row] for row in unnumbered if names[row] not in number_of)
    number_of |= {name: n for n, name in enumerate(new_names, int(numbers[is_numbered].max(initial=-1)) + 1)}
    numbers[unnumbered] = [number_of[names[row]] for row in unnumbered]
    return {int(number): name for number, name in zip(numbers.tolist(), names, strict=True) if name}


def _delimited_rows(rows: Rows) -> tuple[Array, list[int], list[str]]:
    """Each row's numbers, its line and its class name."""
    names = split_heading(rows.headings[-1]) if rows.headings else []
    found, factors = _named_columns(rows.path, names)
    if missing := [name for name in _NEEDED if name not in found]:
        raise InputError(f"{rows.path}: has no column {missing[0]}; its header must name {', '.join(_NEEDED)}")
    rows.refuse_open_quotes()
    kept, table, labels = [], [], []
    for row in range(len(rows.lines)):
        fields = [*rows.fields(row), *[""] * len(names)]
        if fields[found["ground_x"]] or fields[found["ground_y"]]:
            cells = {name: fields[column] for name, column in found.items()}
            labels.append(cells.get(_NAME, ""))
            table.append([_number(rows, row, name, cells.get(name, "")) for name in (*_NEEDED, *_OPTIONAL)])
            kept.append(rows.line_numbers[row])
    return np.reshape(table, (-1, len(factors))) * factors, kept, labels


def _named_columns(path: str | Path, headings: list[str]) -> tuple[dict[str, int], list[float]]:
    """The column of each name that is there, and for all names the factor that gives metres and seconds."""
    found, stated = {}, {}
    for name, (column, heading) in product((*_NEEDED, *_OPTIONAL, _NAME), enumerate(headings)):
        unit, units = unit_of(heading, name), _UNITS.get(name, {})
        # Other words after the name make it another column, such as `ground_x_error`, or one that we can do without.
        is_ours = unit == "" or unit in units or (unit and name in _NEEDED and bracketed_unit(heading))
        if is_ours and name not in found:
            found[name] = column
            if unit and units:
                stated[name] = factor_of(path, heading, unit, units)
    sides = [stated.get(name) for name in ("ground_x", "ground_y")]
    if None in sides and set(sides) - {None, 1}:
        raise InputError(f"{path}: its header gives a unit for only one of ground_x and ground_y; give one for both")
    return found, [stated.get(name, 1) for name in (*_NEEDED, *_OPTIONAL)]


def _number(rows: Rows, row: int, name: str, cell: str) -> float:
    try:
        return float(cell.replace(",", ".")) if cell or name in _NEEDED else math.nan
    except ValueError:
        raise rows.error(row, f"{name} is {cell[:40]!r}; expected a number") from None


def _json_rows(path: Path, text: str) -> tuple[Array, list[int], list[str]]:
    table, lines, labels, has_ground = [], [], [], False
    for number, line in enumerate(text.split("\n"), 1):
        try:
            record: Any = json.loads(line) if line.strip() else {"version": 1, "tracks": []}
            version, items = int(record["version"]), record["targets" if "targets" in record else "tracks"]
            has_ground |= "targets" in record or any("ground_x" in item for item in items)
            placed = [record | item for item in items if item.get("ground_x") is not None]
            cells = [[item.get(name) for name in (*_NEEDED, *_OPTIONAL)] for item in placed]
            table += [[math.nan if cell is None else float(cell) for cell in row] for row in cells]
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise InputError(f"{path} line {number}: is not a frame of mot's JSON lines") from error
        if version > JSON_LINES_VERSION:
            raise InputError(f"{path} line {number}: is JSON lines version {version}; upgrade mot")
        lines += [number] * len(placed)
        labels += [str(item.get(_NAME) or "") for item in placed]
    if not has_ground:
        raise InputError(f"{path}: has no positions on the ground; track with a scene that has [ground]")
    return np.reshape(table, (-1, len(_NEEDED) + len(_OPTIONAL))), lines, labels
