"""The unit that a column's heading states, as in `ground_x (cm)`, `time [ms]` or `speed_kmh`."""

import re
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path

from mot.errors import InputError

Units = Mapping[str, float]
"""What one of each unit is in ours, by its spelling with letters and `%` only."""


def _spelled(factors: Mapping[str, float]) -> Units:
    return {spelling: factor for spellings, factor in factors.items() for spelling in spellings.split()}


METRES = _spelled(
    {
        "m metre metres meter meters": 1,
        "cm centimetre centimetres centimeter centimeters": 0.01,
        "mm millimetre millimetres millimeter millimeters": 0.001,
        "km": 1000,
        "ft foot feet": 0.3048,
        "in inch inches": 0.0254,
        "yd yard yards": 0.9144,
    }
)
SECONDS = _spelled({"s sec secs second seconds": 1, "ms msec milliseconds": 0.001, "min minutes": 60, "h hours": 3600})
METRES_A_SECOND = _spelled({"ms mps": 1, "kmh kph": 1 / 3.6, "mph": 0.44704, "cms": 0.01, "mms": 0.001, "fts": 0.3048})

_NOT_PIXELS = {*METRES, "%", "percent", "norm", "normalised", "normalized", "relative"}
_BRACKETED = re.compile(r"[(\[](.*)[)\]]")
_NOT_OF_A_UNIT = re.compile(r"^\s*in\s+(?=\S)|[^a-zµ%]")


def unit_of(heading: str, name: str) -> str | None:
    """The unit in the heading of the column `name`: empty if it states none, and None if it is another column's."""
    letters = r"[\W_]*".join(name.replace("_", ""))
    found = re.fullmatch(rf"[\W_]*{letters}(?:[\W_]+(.*))?", heading.lower())
    return None if found is None else _NOT_OF_A_UNIT.sub("", (found[1] or "").replace("_", " "))


def bracketed_unit(heading: str) -> str:
    found = _BRACKETED.search(heading.lower())
    return _NOT_OF_A_UNIT.sub("", found[1]) if found else ""


def factor_of(path: str | Path, heading: str, unit: str, units: Units) -> float:
    """What the column's numbers must be multiplied by."""
    if unit not in units:
        known = ", ".join(next(same) for _, same in groupby(units, units.get))
        raise InputError(f"{path} column {heading[:40]!r}: its unit is unknown; convert it to one of {known}")
    return units[unit]


def refuse_other_than_pixels(path: str | Path, heading: str) -> None:
    if bracketed_unit(heading) in _NOT_PIXELS:
        raise InputError(f"{path} column {heading[:40]!r}: boxes must be in pixels; convert them")
