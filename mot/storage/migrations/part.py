"""A stored object as migrations see it: plain data, with none of today's classes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Fields = dict[str, Any]
Migration = Callable[[Fields], None]
"""Changes the fields of one version of a part, in place, into those of the next."""


@dataclass(eq=False)
class Part:
    """`fields` hold plain values, arrays, containers and other parts, each still at the version that was stored."""

    tag: str
    fields: Fields
    version: int = 1


def renamed(**new_names: str) -> Migration:
    """The migration that renames fields, given as `old="new"`."""

    def migrate(fields: Fields) -> None:
        fields.update({new: fields.pop(old) for old, new in new_names.items()})

    return migrate


def added(**values: Any) -> Migration:
    """The migration that adds fields with these immutable values."""
    return lambda fields: fields.update(values)


def removed(name: str) -> Migration:
    """The migration that drops a field."""
    return lambda fields: fields.pop(name)
