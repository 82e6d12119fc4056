"""Reading `cameras.toml`. A message names the key at fault, and never shows a value that may be a secret."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from mot.database.pruning import Limits
from mot.errors import InputError
from mot.io.clock import checked_zone
from mot.io.scene.cameras import detectors_of, fps_of, path_of, rotation_of, source_of
from mot.io.scene.document import Table, check_version, checked_name, is_number, is_whole, known_keys, parse, shown
from mot.io.scene.places import Scene
from mot.io.scene.reader import read_scene
from mot.io.sources.addresses import normalise, scheme_of
from mot.runs.settings import TrackSettings
from mot.service.delivery.reading import BROKER_KEYS, WEBHOOK_KEYS, broker_of, webhook_of
from mot.service.secrets import expanded
from mot.service.settings import DEFAULT_LISTEN, CameraSettings, ServiceSettings

SERVICE_VERSION = 1

_TOP_KEYS = ("version", "store", "keep_days", "max_megabytes", "listen", "timezone", "mqtt", "webhook", "camera")
_HEADINGS = ("mqtt", "webhook", "camera")
_WORD_KEYS, _HEIGHT_KEYS = ("layout", "per_target"), ("min_height", "max_height")
_CAMERA_KEYS = (
    "name",
    "source",
    "scene",
    "detector",
    "classes",
    "fps",
    "rotate",
    "weights",
    "verify_tls",
    *_WORD_KEYS,
    *_HEIGHT_KEYS,
)
_KEYS_OF_FLAGS = {f"--{key.replace('_', '-')}": key for key in (*_CAMERA_KEYS, "timezone")}
_UNFIT_FOR_A_TOPIC = re.compile(r"[/+#]")
_LISTEN = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]:|([\w.-]*):)?([0-9]{1,5})")
_FLAG = re.compile(r"(?<![\w/-])--[a-z]+(?:-[a-z]+)*")
_HIGHEST_PORT = 65535
_LARGEST_NUMBER = 1e9
_LEAST_MEGABYTES = 1


def read_service(path: Path) -> ServiceSettings:
    """Read and check a service's file, and the scenes that it names."""
    document, folder = parse(path), path.absolute().parent
    check_version(document, "service file", SERVICE_VERSION, path)
    document = known_keys(document, _TOP_KEYS, str(path))
    top = {key: expanded(value, f"{path}: {key}") for key, value in document.items() if key not in _HEADINGS}
    with naming(str(path)):
        zone = checked_zone(top.get("timezone"))
    cameras = [_camera(table, folder, zone, where) for table, where in _tables(document, "camera", _CAMERA_KEYS, path)]
    _check_names(cameras, path)
    brokers = [broker_of(table, folder, where) for table, where in _tables(document, "mqtt", BROKER_KEYS, path)]
    if len(brokers) > 1:
        raise InputError(f"{path}: has {len(brokers)} [[mqtt]] tables; give one, under the heading [mqtt]")
    webhooks = [webhook_of(table, folder, where) for table, where in _tables(document, "webhook", WEBHOOK_KEYS, path)]
    store, listen = folder / _text(top, "store", str(path), "mot.db"), _listen(top.get("listen"), path)
    return ServiceSettings(path, cameras, store, _limits(top, path), listen, next(iter(brokers), None), webhooks)


@contextmanager
def naming(where: str) -> Iterator[None]:
    """Puts `where` before an error, and turns the flags of `mot track` in it into keys."""
    try:
        yield
    except InputError as error:
        message = _FLAG.sub(lambda flag: _KEYS_OF_FLAGS.get(flag[0], flag[0]), str(error))
        raise InputError(f"{where}: {message}") from error


def _tables(document: Table, kind: str, keys: Collection[str], path: Path) -> Iterator[tuple[Table, str]]:
    """Each table of one kind, with its variables filled in, and the words that locate it in a message."""
    value, heading = document.get(kind, []), "[mqtt]" if kind == "mqtt" else f"[[{kind}]]"
    tables = [value] if isinstance(value, dict) else value
    if not (isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
        raise InputError(f"{path}: {kind} is not a table; write the heading {heading}, and its keys under that")
    for number, written in enumerate(tables, 1):
        where = f"{path}, {heading}" + ("" if kind == "mqtt" else f" number {number}")
        table = known_keys(written, keys, where, _TOP_KEYS)
        yield {key: expanded(value, f"{where}: {key}") for key, value in table.items()}, where


def _camera(table: Table, folder: Path, zone: str | None, where: str) -> CameraSettings:
    if "name" not in table:
        raise InputError(f'{where}: has no name; write name = "gate", which its topics and its rows will carry')
    name = checked_name(table["name"], f"{where}: name")
    if _UNFIT_FOR_A_TOPIC.search(name) or not name.isprintable() or name == "available":
        raise InputError(f"{where}: name is {shown(name)}; it is part of a topic, so avoid /, +, # and 'available'")
    source, detectors = source_of(table, folder, where), detectors_of(table, folder, where)
    if isinstance(source, str) and scheme_of(source):
        with naming(f"{where}: source"):
            _check_address(source)
    files: dict[str, Any] = {key: path_of(table, key, folder, where) for key in ("scene", "weights") if key in table}
    given: dict[str, Any] = {key: _text(table, key, where) for key in _WORD_KEYS if key in table}
    if scheme_of(given.get("per_target", "")):
        raise InputError(f"{where}: per_target is an address, whose state cannot be stored; name a built-in tracker")
    given |= {key: _number(table, key, where) for key in _HEIGHT_KEYS if key in table}
    given |= {"fps": fps_of(table, where), "rotate": rotation_of(table, where), "classes": _classes(table, where)}
    given["verify_tls"] = _switch(table, "verify_tls", where)
    with naming(f"{where}: scene"):
        scene = read_scene(files["scene"]) if "scene" in files else Scene()
    tracking = TrackSettings(list(detectors) or None, timezone=zone, **given | files)
    return CameraSettings(name, source, tracking, scene, where)


def _check_address(address: str) -> None:
    try:
        normalise(address)
    except InputError as error:  # It begins with the address, whose path may be a secret.
        raise InputError(str(error).partition(": ")[2]) from None


def _check_names(cameras: list[CameraSettings], path: Path) -> None:
    if not cameras:
        raise InputError(f"{path}: has no [[camera]]; give each its name and source")
    names = [camera.name.casefold() for camera in cameras]
    for row, camera in enumerate(cameras):
        if names[row] in names[:row]:
            raise InputError(f"{camera.where}: name is {camera.name!r} a second time; give each camera its own name")


def _classes(table: Table, where: str) -> str | None:
    """As `--classes` has them."""
    if (written := table.get("classes")) is None:
        return None
    entries = written if isinstance(written, list) else [written]
    if not entries or not all(isinstance(entry, str) or is_whole(entry) for entry in entries):
        raise InputError(f'{where}: classes is {shown(written)}; expected names or numbers, as ["person", "vehicle"]')
    return ",".join(map(str, entries))


def _limits(top: Table, path: Path) -> Limits:
    limits = replace(Limits(), **{key: _number(top, key, str(path)) for key in vars(Limits()) if key in top})
    if limits.max_megabytes < _LEAST_MEGABYTES:
        raise InputError(f"{path}: max_megabytes is {limits.max_megabytes:g}; give {_LEAST_MEGABYTES} or more")
    return limits


def _listen(written: Any, path: Path) -> tuple[str, int] | tuple[()] | None:
    if written is None or written is False:
        return None if written is None else ()
    found = _LISTEN.fullmatch(str(written).strip())
    if found is None or int(found[3]) > _HIGHEST_PORT:
        raise InputError(
            f'{path}: listen is {shown(written)}; expected a host and a port, as "127.0.0.1:8750", or false'
        )
    return found[1] or found[2] or DEFAULT_LISTEN[0], int(found[3])


def _text(table: Table, key: str, where: str, default: str | None = None) -> str:
    value = table.get(key, default)
    if not isinstance(value, str) or not value or not value.isprintable():
        raise InputError(f"{where}: {key} is {shown(value)}; expected text in quotes")
    return value


def _switch(table: Table, key: str, where: str) -> bool:
    value = table.get(key, False)
    if not isinstance(value, bool):
        raise InputError(f"{where}: {key} is {shown(value)}; expected true or false, without quotes")
    return value


def _number(table: Table, key: str, where: str) -> float:
    if not (is_number(table[key]) and 0 < table[key] <= _LARGEST_NUMBER):
        raise InputError(f"{where}: {key} is {shown(table[key])}; expected a number above 0")
    return float(table[key])
