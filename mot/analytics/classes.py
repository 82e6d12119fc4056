"""The names of classes in scenes and in answers."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from mot.detectors.classes import COCO, PEOPLE, VEHICLES
from mot.errors import InputError
from mot.io.scene.places import Classes, Scene
from mot.io.tables.formats import ClassNames, names_by_number

_GROUPS = {"vehicle": VEHICLES} | dict.fromkeys(PEOPLE, PEOPLE)
_NO_CLASS = -1  # No classes at all would mean every class.
_MOST_NAMES_SHOWN = 20


def known_names(class_names: ClassNames) -> dict[int, str]:
    """A detector's or a file's names by number. Boxes that come without any are taken to have COCO's."""
    return dict(names_by_number(class_names or COCO))


def given_names(names: str | ClassNames | None) -> ClassNames:
    """From `--names`, which has commas between them."""
    given = [name.strip() for name in names.split(",")] if isinstance(names, str) else names or ()
    listed = list(names_by_number(given).values())
    if not all(listed) or len(set(listed)) < len(listed):
        raise InputError(f"--names: is {names!r}; give a different name for each of classes 0, 1 and so on, as car,bus")
    return given


def name_of(number: int, names: Mapping[int, str]) -> str:
    return names.get(number) or f"class {number}"


def with_class_numbers(scene: Scene, names: Mapping[int, str], path: str | Path | None) -> Scene:
    """The scene with a number for each class that it names."""

    def numbers(classes: Classes, place: str) -> Classes:
        found = sorted({number for entry in classes for number in _numbers(entry, names, f"{path}, {place}")})
        if classes and not found:
            wanted = " or ".join(map(str, classes))
            logging.getLogger(__name__).warning(f"{path}, {place}: nothing here has the class {wanted}")
        return tuple(found or [_NO_CLASS] * bool(classes))

    return replace(
        scene,
        lines=[replace(line, classes=numbers(line.classes, line.name)) for line in scene.lines],
        zones=[replace(zone, classes=numbers(zone.classes, zone.name)) for zone in scene.zones],
        flows=[replace(flow, classes=numbers(flow.classes, flow.name)) for flow in scene.flows],
        ignored_classes={
            index: numbers(classes, f"[[ignore]] number {index + 1}")
            for index, classes in scene.ignored_classes.items()
        },
    )


def _numbers(entry: int | str, names: Mapping[int, str], where: str) -> list[int]:
    """A well-known class that the boxes lack is no mistake: a day's tracks may hold no bus."""
    if isinstance(entry, int) or entry.isdecimal():
        return [int(entry)]
    word, plain = _plain(entry), {number: _plain(name) for number, name in names.items()}
    found = [number for number, name in plain.items() if name == word or name in _GROUPS.get(word, ())]
    if found or word in COCO or word in _GROUPS:
        return found
    near = get_close_matches(word, [*plain.values(), *_GROUPS], n=1)
    advice = f"did you mean {near[0]!r}?" if near else f"there are {', '.join([*plain.values()][:_MOST_NAMES_SHOWN])}"
    raise InputError(f"{where}: there is no class {entry!r}; {advice}")


def _plain(name: str) -> str:
    return name.strip().lower().replace("_", " ")
