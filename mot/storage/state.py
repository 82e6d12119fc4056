"""Turning a live object graph into JSON and arrays, and back, without pickle.

Only plain values, arrays, containers, random generators and tagged `Stateful` classes are stored. A file names each
such part by its tag and version, so classes and modules may move. `mot.storage.migrations` brings old parts up to date.
"""

import pkgutil
from collections import deque
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any, ClassVar

import numpy as np

from mot.boxes import Array
from mot.errors import InputError
from mot.storage.migrations import newest_version, upgraded
from mot.storage.migrations.part import Part
from mot.storage.migrations.untagged import TAG_OF_CLASS

_PACKAGES_WITH_PARTS = ("mot.tracking", "mot.analytics", "mot.site", "mot.single", "mot.vision", "mot.detectors")
_CLASSES: dict[str, type["Stateful"]] = {}


class NewerPartError(ValueError):
    """A later release wrote this part."""


class Stateful:
    """A class that can be stored, once it has a tag: `class Pan(Stateful, tag="pan")`. A tag never changes.

    Its fields are its attributes, but for the `transient` ones, which the instance makes again when it needs them.
    Frozen dataclasses may inherit from it; slots may not.
    """

    transient: ClassVar[tuple[str, ...]] = ()
    stored_tag: ClassVar[str | None] = None

    def __init_subclass__(cls, tag: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.stored_tag = tag
        if tag is not None and _CLASSES.setdefault(tag, cls).__qualname__ != cls.__qualname__:
            raise TypeError(f"the tag {tag!r} already belongs to {_CLASSES[tag].__qualname__}")

    def stored_fields(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in self.transient}

    def restore_fields(self, fields: dict[str, Any]) -> None:
        """Fill in an instance whose `__init__` has not run."""
        vars(self).update(fields)


def flatten(value: Any, stand_ins: Mapping[type, Any] | None = None) -> tuple[Any, dict[str, Array]]:
    """A JSON tree and the arrays that it refers to. What is shared in `value` is shared again after `rebuild`.

    `stand_ins` has, for some classes, what to store in place of each of their instances.
    """
    writer = _Writer(stand_ins or {})
    return writer.write(value), writer.arrays


def rebuild(tree: Any, arrays: Mapping[str, Array]) -> Any:
    """The inverse of `flatten`, of this release or an earlier one. Any other tree raises `ValueError`."""
    try:
        return _Builder().build(_Reader(arrays).read(tree))
    except (KeyError, IndexError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(f"unreadable state: {error}") from error


def stored_classes() -> dict[str, type[Stateful]]:
    """Every class that has a tag, by that tag."""
    for module in _modules_with_parts():
        import_module(module)
    return dict(_CLASSES)


class _Writer:
    def __init__(self, stand_ins: Mapping[type, Any]) -> None:
        self._stand_ins = stand_ins
        self.arrays: dict[str, Array] = {}
        self._keys: dict[int, str] = {}
        self._written: list[Any] = []  # Kept alive, so that no later value gets the same `id`.

    def write(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return {"type": "scalar", "dtype": value.dtype.str, "value": value.item()}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if type(value) is tuple:
            return {"type": "tuple", "items": [self.write(item) for item in value]}
        if id(value) in self._keys:
            return {"type": "shared", "key": self._keys[id(value)]}
        key = self._keys[id(value)] = str(len(self._keys))
        self._written.append(value)
        return {"key": key, **self._describe(self._stand_ins.get(type(value), value), key)}

    def _describe(self, value: Any, key: str) -> dict[str, Any]:
        if isinstance(value, np.ndarray):
            self.arrays[key] = value
            return {"type": "array"}
        if isinstance(value, np.random.Generator):
            return {"type": "generator", "state": value.bit_generator.state}
        if isinstance(value, list):
            return {"type": "list", "items": [self.write(item) for item in value]}
        if isinstance(value, deque):
            return {"type": "deque", "items": [self.write(item) for item in value], "limit": value.maxlen}
        if isinstance(value, dict):
            return {"type": "dict", "items": [[self.write(name), self.write(item)] for name, item in value.items()]}
        if isinstance(value, Stateful) and (tag := value.stored_tag):
            fields = {name: self.write(item) for name, item in value.stored_fields().items()}
            return {"type": "part", "tag": tag, "version": newest_version(tag), "fields": fields}
        raise InputError(f"cannot save the state of a {type(value).__name__}; only built-in parts can be saved")


class _Reader:
    """From the tree to plain values, with a `Part` for each object."""

    def __init__(self, arrays: Mapping[str, Array]) -> None:
        self._arrays = arrays
        self._values: dict[str, Any] = {}

    def read(self, node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        match node["type"]:
            case "scalar":
                return np.dtype(node["dtype"]).type(node["value"])
            case "tuple":
                return tuple(self.read(item) for item in node["items"])
            case "shared":
                return self._values[node["key"]]
        value = self._values[node["key"]] = self._read_new(node)
        return value

    def _read_new(self, node: dict[str, Any]) -> Any:
        match node["type"]:
            case "array":
                return self._arrays[node["key"]]
            case "generator":
                generator = np.random.default_rng(0)
                generator.bit_generator.state = node["state"]
                return generator
            case "list":
                return [self.read(item) for item in node["items"]]
            case "deque":
                return deque((self.read(item) for item in node["items"]), node["limit"])
            case "dict":
                return {self.read(name): self.read(item) for name, item in node["items"]}
        tag, version = (TAG_OF_CLASS[node["class"]], 1) if node["type"] == "object" else (node["tag"], node["version"])
        if version > newest_version(tag):
            raise NewerPartError(f"its part {tag!r} is version {version}")
        return Part(tag, {name: self.read(item) for name, item in node["fields"].items()}, version)


class _Builder:
    """From `Part`s to instances. A part is migrated before those inside it, which it may thus drop or rearrange."""

    def __init__(self) -> None:
        self._built: dict[int, tuple[Any, Any]] = {}

    def build(self, value: Any) -> Any:
        if not isinstance(value, Part | tuple | list | deque | dict):
            return value
        if id(value) not in self._built:
            self._built[id(value)] = (value, self._build_new(value))
        return self._built[id(value)][1]

    def _build_new(self, value: Any) -> Any:
        if isinstance(value, Part):
            fields = self.build(upgraded(value).fields)
            instance = object.__new__(_class_of(value.tag))
            instance.restore_fields(fields)
            return instance
        if isinstance(value, dict):
            return {name: self.build(item) for name, item in value.items()}
        items = map(self.build, value)
        return deque(items, value.maxlen) if isinstance(value, deque) else type(value)(items)


def _class_of(tag: str) -> type[Stateful]:
    """Many classes are imported only when they are first used, so a tag may have to be searched for."""
    modules = _modules_with_parts()
    while tag not in _CLASSES:
        if (module := next(modules, None)) is None:
            raise NewerPartError(f"its part {tag!r} is unknown")
        import_module(module)
    return _CLASSES[tag]


def _modules_with_parts() -> Iterator[str]:
    for package in _PACKAGES_WITH_PARTS:
        yield from (module.name for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."))
