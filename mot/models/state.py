"""Turning a live object graph into JSON and arrays, and back, without pickle.

Only plain values, arrays, containers, random generators and `Stateful` classes of this package are stored, and
loading calls none of their code. Their module, class and attribute names are thereby part of the checkpoint format:
renaming one needs a new version of that format and a migration.
"""

from collections import deque
from collections.abc import Mapping
from importlib import import_module
from typing import Any, ClassVar

import numpy as np

from mot.boxes import Array
from mot.errors import InputError


class Stateful:
    """Marks a class whose attributes are its whole state. Frozen dataclasses may inherit from it; slots may not.

    `transient` names the attributes that are left out, because the instance makes them again when it needs them.
    """

    transient: ClassVar[tuple[str, ...]] = ()


def flatten(value: Any) -> tuple[Any, dict[str, Array]]:
    """A JSON tree and the arrays that it refers to. What is shared in `value` is shared again after `rebuild`."""
    writer = _Writer()
    return writer.write(value), writer.arrays


def rebuild(tree: Any, arrays: Mapping[str, Array]) -> Any:
    """The inverse of `flatten`. A tree that it did not write raises `ValueError`."""
    try:
        return _Reader(arrays).read(tree)
    except (KeyError, TypeError, AttributeError, ImportError, RecursionError) as error:
        raise ValueError(f"unreadable state: {error}") from error


class _Writer:
    def __init__(self) -> None:
        self.arrays: dict[str, Array] = {}
        self._keys: dict[int, str] = {}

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
        return {"key": key, **self._describe(value, key)}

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
        if isinstance(value, Stateful) and type(value).__module__.startswith("mot."):
            fields = {name: self.write(item) for name, item in vars(value).items() if name not in value.transient}
            return {"type": "object", "class": f"{type(value).__module__}:{type(value).__name__}", "fields": fields}
        raise InputError(f"cannot save the state of a {type(value).__name__}; only built-in parts can be saved")


class _Reader:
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
        value = self._values[node["key"]] = self._build(node)
        return value

    def _build(self, node: dict[str, Any]) -> Any:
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
        instance: Stateful = object.__new__(_stateful_class(node["class"]))
        vars(instance).update({name: self.read(item) for name, item in node["fields"].items()})
        return instance


def _stateful_class(path: str) -> type:
    module, name = path.split(":")
    found = getattr(import_module(module), name) if module.startswith("mot.") else None
    if not (isinstance(found, type) and issubclass(found, Stateful)):
        raise ValueError(f"unreadable state: {path} is not a class that mot stores")
    return found
