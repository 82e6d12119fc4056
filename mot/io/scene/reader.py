"""Reading `scene.toml`: lines, zones, flows, entry and exit regions, areas to ignore, and points on the ground."""

from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from mot.boxes import Array
from mot.errors import InputError
from mot.io.scene.document import (
    Table,
    check_version,
    checked_name,
    checked_points,
    is_number,
    is_whole,
    known_keys,
    named_tables,
    parse,
    shown,
)
from mot.io.scene.places import SCENE_VERSION, Classes, Flow, Line, Scene, Zone
from mot.records import MAX_COORDINATE

_RANGES = {"interval": (0.1, 1e9), "margin": (0.0, 10.0), "patience": (0.0, 3600.0)}
_ANCHORS = {"feet": "feet", "centre": "centre", "center": "centre"}
_PLACE_KEYS = {
    "line": ("name", "points", "directions", "classes"),
    "zone": ("name", "points", "classes", "min_dwell", "loiter"),
    "flow": ("name", "from", "to", "classes"),
    "entry": ("name", "points"),
    "exit": ("name", "points"),
    "ignore": ("name", "points", "classes"),
}
_TOP_KEYS = ("version", "size", "anchor", "align", "ground", *_RANGES, *_PLACE_KEYS)
_REGIONS = ("entry", "exit", "ignore")
_GROUND_KEYS = ("pixels", "metres")
_LEAST_GROUND_POINTS = 4
_LONGEST_STAY = 1e7  # Seconds.
_HOUR, _DAY = 3600, 86400


def read_scene(path: str | Path) -> Scene:
    """Read and check a scene file."""
    document = parse(path)
    if not document:
        raise InputError(f"{path}: is empty; add a [[line]], a [[zone]] or the [ground], or draw them in a report")
    check_version(document, "scene", SCENE_VERSION, path)
    return scene_of(known_keys(document, _TOP_KEYS, str(path)), "pixels", path)


def scene_of(document: Table, unit: str, path: str | Path) -> Scene:
    """The scene in a document whose top keys are known. Its points are in `unit`."""
    places = {kind: named_tables(document, kind, keys, _TOP_KEYS, path) for kind, keys in _PLACE_KEYS.items()}
    regions = {kind: [polygon_of(table, "points", unit, where) for table, where in places[kind]] for kind in _REGIONS}
    passable = [table["name"] for kind in ("line", "zone") for table, _ in places[kind]]
    masked = (_classes(table, where) for table, where in places["ignore"])
    scene = Scene(
        lines=[_line(table, unit, where) for table, where in places["line"]],
        zones=[_zone(table, unit, where) for table, where in places["zone"]],
        entry_regions=regions["entry"],
        exit_regions=regions["exit"],
        ignored=regions["ignore"],
        ignored_classes={index: classes for index, classes in enumerate(masked) if classes},
        flows=[_flow(table, passable, where) for table, where in places["flow"]],
        ground=_ground(document["ground"], f"{path}, [ground]") if "ground" in document else None,
        **_settings(document, path),
    )
    names = passable + [flow.name for flow in scene.flows]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"{path}: two places are named {repeated!r}; give each line, zone and flow its own name")
    return scene


def fits_the_clock(interval: float) -> bool:
    """Whether intervals of so many seconds can begin on the hour, or at midnight."""
    return interval % 1 == 0 and (_HOUR % interval == 0 or interval % _HOUR == _DAY % interval == 0)


def _ground(written: Any, where: str) -> Array:
    if isinstance(written, list) and len(written) == 1:
        written = written[0]
    if not isinstance(written, dict):
        raise InputError(f"{where}: write one heading [ground], and under it the lists pixels and metres")
    table = known_keys(written, _GROUND_KEYS, where, _TOP_KEYS)
    pixels, metres = (checked_points(table, key, key, where) for key in _GROUND_KEYS)
    if len(pixels) != len(metres):
        raise InputError(f"{where}: pixels has {len(pixels)} points and metres has {len(metres)}; give both for each")
    if len(pixels) < _LEAST_GROUND_POINTS:
        raise InputError(f"{where}: has {len(pixels)} point(s); give {_LEAST_GROUND_POINTS} or more, not in a line")
    return np.hstack([pixels, metres])


def _settings(document: Table, path: str | Path) -> Table:
    settings: Table = {}
    for key, (low, high) in _RANGES.items():
        if key in document:
            if not (is_number(document[key]) and low <= document[key] <= high):
                raise InputError(f"{path}: {key} is {shown(document[key])}; expected a number, {low:g} to {high:g}")
            settings[key] = float(document[key])
    anchor = document.get("anchor", Scene.anchor)
    if (usual_spelling := _ANCHORS.get(str(anchor).strip().lower())) is None:
        raise InputError(f'{path}: anchor is {shown(anchor)}; expected "feet" or "centre"')
    if "size" in document:
        settings["size"] = _whole_numbers(document["size"])
        if settings["size"] is None or len(settings["size"]) != 2 or 0 in settings["size"]:
            raise InputError(f"{path}: size is {shown(document['size'])}; expected [width, height] in pixels")
    align = _alignment(document.get("align", Scene.align), settings.get("interval", Scene.interval), path)
    return {**settings, "anchor": usual_spelling, "align": align}


def _alignment(written: Any, interval: float, path: str | Path) -> str:
    align = str(written).strip().lower()
    if align not in ("start", "clock"):
        raise InputError(f'{path}: align is {shown(written)}; expected "start" or "clock"')
    if align == "clock" and not fits_the_clock(interval):
        advice = "give whole seconds that divide an hour, as 900, or whole hours that divide a day"
        raise InputError(f"{path}: an interval of {interval:g} s cannot keep to the clock; {advice}")
    return align


def _line(table: Table, unit: str, where: str) -> Line:
    points = checked_points(table, "points", unit, where)
    if len(points) != 2 or np.allclose(points[0] - points[1], 0):
        raise InputError(f"{where}: points is {shown(table['points'])}; a line needs 2 different points")
    written = table.get("directions", list(Line.directions))
    directions = [checked_name(name, where) for name in written] if isinstance(written, list) else []
    if len(directions) != 2 or directions[0] == directions[1]:
        raise InputError(f'{where}: directions is {shown(written)}; expected 2 different names, as ["in", "out"]')
    return Line(table["name"], points, (directions[0], directions[1]), _classes(table, where))


def _zone(table: Table, unit: str, where: str) -> Zone:
    seconds = {key: table[key] for key in ("min_dwell", "loiter") if key in table}
    for key, value in seconds.items():
        if not (is_number(value) and 0 <= value <= _LONGEST_STAY) or (key, value) == ("loiter", 0):
            raise InputError(f"{where}: {key} is {shown(value)}; expected seconds above 0, as 1.5 or 60")
    return Zone(table["name"], polygon_of(table, "points", unit, where), _classes(table, where), **seconds)


def _flow(table: Table, places: list[str], where: str) -> Flow:
    ends, where = [], f"{where} ({table['name']})"
    for key in ("from", "to"):
        if key not in table:
            raise InputError(f'{where}: has no {key}; write {key} = "the name of a line or a zone"')
        ends.append(checked_name(table[key], where))
        if ends[-1] not in places:
            near = get_close_matches(ends[-1], places, n=1)
            advice = f"did you mean {near[0]!r}?" if near else f"the lines and zones are {shown(places)}"
            raise InputError(f"{where}: {key} is {ends[-1]!r}, which is no line or zone; {advice}")
    if ends[0] == ends[1]:
        raise InputError(f"{where}: from and to are both {ends[0]!r}; a flow leads from one place to another")
    return Flow(table["name"], ends[0], ends[1], _classes(table, where))


def polygon_of(table: Table, key: str, unit: str, where: str) -> Array:
    points = checked_points(table, key, unit, where)
    if len(points) < 3 or np.linalg.matrix_rank(points - points[0]) < 2:
        raise InputError(f"{where}: the points enclose no area; give 3 or more corners that are not in a row")
    return points


def _classes(table: Table, where: str) -> Classes:
    written = table.get("classes", [])
    entries = written.split(",") if isinstance(written, str) else written
    if not isinstance(entries, list) or _whole_numbers([each for each in entries if not isinstance(each, str)]) is None:
        raise InputError(f'{where}: classes is {shown(written)}; expected class names or numbers, as ["car", 5]')
    return tuple(checked_name(each, where) if isinstance(each, str) else int(each) for each in entries)


def _whole_numbers(value: Any) -> tuple[int, ...] | None:
    is_valid = isinstance(value, list) and all(is_whole(item) and 0 <= item <= MAX_COORDINATE for item in value)
    return tuple(map(int, value)) if is_valid else None
