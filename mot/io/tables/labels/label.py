"""One labelled box, as every reader of another tool's format hands it over."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mot.io.tables.columns import Columns, Style
from mot.io.tables.names import MAX_NAMES_BYTES
from mot.io.tables.pictures import Pictures
from mot.io.text import clean_name, read_text

MAX_DERIVED_BOXES = 1_000_000  # Those that a file implies and does not list.


class Role(IntEnum):
    """An unwanted box need not be found. A region holds targets that nobody labelled."""

    TARGET = 0
    UNWANTED = 1
    REGION = 2


class Label(NamedTuple):
    """`place` is where it stands in its file. `frame` is 1-based, and `xyxy` 0-based."""

    place: str
    frame: float
    id: float
    xyxy: Sequence[float]
    class_id: float
    confidence: float = 1.0
    visibility: float = 1.0
    role: Role = Role.TARGET


def label_columns(
    path: str | Path,
    labels: Sequence[Label],
    class_names: Mapping[int, str],
    pictures: Pictures,
    advice: str,
    style: Style = "mot15",
) -> Columns:
    names = ("frame", "id", "x", "y", "x2", "y2", "class", "confidence", "visibility", "role")
    rows = np.array([(label.frame, label.id, *label.xyxy, *label[4:]) for label in labels], float)
    values = dict(zip(names, rows.reshape(-1, len(names)).T, strict=True))
    with np.errstate(invalid="ignore", over="ignore"):
        values["w"], values["h"] = values["x2"] - values["x"], values["y2"] - values["y"]
    values["x"], values["y"] = values["x"] + 1, values["y"] + 1
    return Columns(path, lambda row: labels[row].place, values, class_names, pictures, style, advice)


def read_names(path: Path) -> dict[int, str]:
    """A class name on each line, numbered from 0."""
    lines = map(clean_name, read_text(path, max_bytes=MAX_NAMES_BYTES).split("\n"))
    return dict(enumerate(filter(None, lines)))
