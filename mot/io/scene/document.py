"""Reading a TOML file that a person typed, with a message that says how to mend each mistake."""

import re
import tomllib
import unicodedata
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from mot.boxes import Array
from mot.errors import InputError
from mot.io.text import read_text
from mot.records import MAX_COORDINATE

MAX_SCENE_BYTES = 1 << 20
MAX_PLACES = 1000
MAX_POINTS = 1000
MAX_NAME_LENGTH = 200

_PLURALS = {
    "lines": "line",
    "zones": "zone",
    "flows": "flow",
    "entries": "entry",
    "exits": "exit",
    "ignored": "ignore",
    "cameras": "camera",
    "webhooks": "webhook",
    "meters": "metres",
}
_SYNTAX_HINTS = (
    ("[\u2018\u2019\u201c\u201d\u201e]", 'replace the curly quotes with straight ones (")'),
    ("[\u00a0\u202f\u200b\u3000]", "replace the non-breaking or invisible spaces with ordinary ones"),
    ("[\u2212\u2013]", "replace the long dash with a plain minus (-)"),
    (r"=\s*\d+,\d", "write decimals with a point, and lists in brackets"),
    (r"=[\s\[]*\(|\d\s*;", "write points as [[x, y], [x, y]]"),
    (r"^\s*\[\w+\]\s*$", "write each heading with double brackets, such as [[line]]"),
    (r"^\s*```", "remove the lines of backticks"),
    (r"^\s*(;|//)", "start a comment with #"),
    (r"=\s*[^\W\d]", 'put text in quotes, such as name = "gate"'),
    (r"\\", "double each backslash, or put the text in single quotes"),
)

Table = dict[str, Any]


def parse(path: str | Path) -> Table:
    text = read_text(path, max_bytes=MAX_SCENE_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError as error:
        raise InputError(f"{path}: has brackets nested too deeply; write points as [[x, y], [x, y]]") from error
    except ValueError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.DOTALL)
        if found is None:
            raise InputError(f"{path}: is not valid TOML: {error}") from error
        line = text.split("\n")[int(found[2]) - 1]
        hint = next((f"; {hint}" for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line)), "")
        raise InputError(f"{path} line {found[2]}: is not valid TOML ({found[1]}){hint}") from error


def check_version(document: Table, kind: str, newest: int, path: str | Path) -> None:
    """A file with no `version` is version 1."""
    version = document.get("version", 1)
    if not is_whole(version) or version < 1:
        raise InputError(f"{path}: version is {shown(version)}; write version = {newest}")
    if version > newest:
        raise InputError(f"{path}: is {kind} version {version}; upgrade mot, which reads {newest}")


def known_keys(table: Table, known: Collection[str], where: str, top_keys: Collection[str] = ()) -> Table:
    """The table under its keys' usual spellings. A mistyped key is an error, since a default would hide it."""
    checked: Table = {}
    for written, value in table.items():
        key = _PLURALS.get(written.lower(), written.lower())
        if key in checked:
            raise InputError(f"{where}: {key} is spelled in two ways; use {key} for both")
        if key in top_keys and key not in known:
            raise InputError(f"{where}: {key} is a setting of the whole file; move it above the first heading")
        if key not in known:
            near = get_close_matches(key, known, n=1)
            advice = f"did you mean {near[0]}?" if near else f"the keys are {', '.join(known)}"
            raise InputError(f"{where}: unknown key {shown(written)}; {advice}")
        checked[key] = value
    return checked


def named_tables(
    document: Table, kind: str, keys: Collection[str], top_keys: Collection[str], path: str | Path
) -> list[tuple[Table, str]]:
    """Each table of one kind, with a name, and the words that locate it in a message."""
    value = document.get(kind, [])
    tables = [value] if isinstance(value, dict) else value
    if not (isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
        raise InputError(f"{path}: {kind} is {shown(value)}; start each with the heading [[{kind}]]")
    if len(tables) > MAX_PLACES:
        raise InputError(f"{path}: has {len(tables):,} [[{kind}]] tables; the limit is {MAX_PLACES:,}")
    named = []
    for number, written in enumerate(tables, 1):
        where = f"{path}, [[{kind}]] number {number}"
        table = known_keys(written, keys, where, top_keys)
        named.append(({**table, "name": checked_name(table.get("name", f"{kind} {number}"), where)}, where))
    return named


def checked_points(table: Table, key: str, unit: str, where: str) -> Array:
    """The N x 2 points under `key`. `unit` is "pixels" or "metres"."""
    points = table.get(key)
    if not isinstance(points, list) or not points:
        raise InputError(f"{where}: has no list of {key}; write {key} = [[x, y], [x, y]]")
    if len(points) > MAX_POINTS:
        raise InputError(f"{where}: has {len(points):,} points; the limit is {MAX_POINTS:,}")
    for number, point in enumerate(points, 1):
        is_pair = isinstance(point, list) and len(point) == 2
        if not (is_pair and all(is_number(value) and abs(value) <= MAX_COORDINATE for value in point)):
            raise InputError(f"{where}: point {number} is {shown(point)}; expected [x, y] in {unit}, as [12.5, 40]")
    array = np.array(points, dtype=np.float64)
    if unit == "pixels" and ((array >= 0) & (array <= 1)).all():
        raise InputError(f"{where}: every point is between 0 and 1; give pixels, not shares of the frame")
    return array


def checked_name(value: Any, where: str) -> str:
    name = str(value).strip() if isinstance(value, str) or is_whole(value) else ""
    if not 0 < len(name) <= MAX_NAME_LENGTH or any(unicodedata.category(letter) == "Cc" for letter in name):
        raise InputError(f"{where}: {shown(value)} is no name; use one line of up to {MAX_NAME_LENGTH} characters")
    return unicodedata.normalize("NFC", " ".join(name.split()))


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def is_whole(value: Any) -> bool:
    return is_number(value) and value % 1 == 0


def shown(value: Any, limit: int = 60) -> str:
    text = repr(value)
    return text if len(text) <= limit else text[:limit] + "..."
