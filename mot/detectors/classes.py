"""The names of a model's or a file's classes, and the user's choice among them."""

import difflib
import logging
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from mot.errors import InputError
from mot.io.tables.names import ANYTHING as ANYTHING
from mot.io.tables.names import COCO, MOT17_NAMES
from mot.io.tables.table import BoxTable
from mot.io.text import clean_name

_UNUSED_COCO_IDS = (0, 12, 26, 29, 30, 45, 66, 68, 69, 71, 83)
_COCO_IDS = [number for number in range(len(COCO) + len(_UNUSED_COCO_IDS)) if number not in _UNUSED_COCO_IDS]
COCO_BY_ID = tuple(COCO[_COCO_IDS.index(n)] if n in _COCO_IDS else str(n) for n in range(_COCO_IDS[-1] + 1))
"""As the data set itself numbers them, with gaps: a person is 1."""
_MOST_NAMES_SHOWN, _MOST_GUESSES_SHOWN = 100, 5
PEOPLE = ("person", "people", "pedestrian")
VEHICLES = ("car", "bus", "truck", "motorcycle")
_MOVERS = (*PEOPLE, *VEHICLES, "bicycle")
_ANIMALS = ("bird", "cat", "dog", "horse", "sheep", "cow", "bear")
_log = logging.getLogger(__name__)

ClassChoice = str | int | Iterable[str | int] | None


def usual_names(count: int) -> tuple[str, ...]:
    """For a model that names no classes: COCO's if it has as many, or else numbers."""
    return {len(COCO): COCO, len(COCO_BY_ID): COCO_BY_ID}.get(count) or tuple(map(str, range(count)))


def names_of(detector: object) -> Sequence[str]:
    """A detector's `class_names`, or the `names` by number that an Ultralytics model has; empty if it has neither."""
    names = getattr(detector, "class_names", None)
    if names is None and isinstance(by_number := getattr(detector, "names", None), Mapping):
        return tuple(str(by_number.get(number, number)) for number in range(len(by_number)))
    return () if names is None else names


def likely_names(table: BoxTable) -> Mapping[int, str]:
    """A table's own names, or else those that its numbers usually have."""
    if table.class_names:
        return table.class_names
    if table.style == "mot17":
        return MOT17_NAMES
    has_gaps = np.isin(table.class_id, _COCO_IDS).all() and (
        table.style == "coco" or (table.class_id >= len(COCO)).any()
    )
    return {number: COCO_BY_ID[number] for number in _COCO_IDS} if has_gaps else dict(enumerate(COCO))


def names_in(table: BoxTable, place: object, remedy: str) -> Mapping[int, str]:
    """`likely_names`, for a command that acts on them. Where they are a guess, the user is told, with the `remedy`."""
    names, numbers = likely_names(table), np.unique(table.class_id).tolist()
    if table.class_names or table.style == "mot17" or not numbers:
        return names
    if numbers == [0]:
        _log.info(f"{place}: names no classes, so its boxes are taken to be people; if they are not, {remedy}")
    elif shown := [f"{number} as {names[number]}" for number in numbers if number in names][:_MOST_GUESSES_SHOWN]:
        _log.warning(f"{place}: has no class names, so COCO's are assumed ({', '.join(shown)}); if wrong, {remedy}")
    return names


def choose_classes(choice: ClassChoice, names: Sequence[str], owner: str = "the model") -> list[int]:
    """The class numbers that names, numbers or `all` stand for; a string may hold several, with commas.

    `vehicle` stands for those of the `VEHICLES` that the model has. No choice means people or, where the model
    has no such class, every class. `owner` is whose names they are, for errors.
    """
    plain_names = [plain_name(name) for name in names]
    everything = list(range(len(names)))
    if choice is None:
        people = [number for number in everything if plain_names[number] in PEOPLE]
        if not people and len(names) > 1:
            _log.info("The model has no class named person, so all of its classes are kept.")
        return people or everything
    entries = [choice] if isinstance(choice, str | int) else choice
    words = [plain_name(word) for entry in entries for word in str(entry).split(",") if word.strip()]
    if not words:
        raise InputError("classes: none is named; give names or numbers, such as person,car or 0,2")
    if "vehicle" in words and "vehicle" not in plain_names and (known := set(VEHICLES) & set(plain_names)):
        words = [*(word for word in words if word != "vehicle"), *known]
    return everything if "all" in words else sorted({_number(word, plain_names, owner) for word in words})


def kinds_of(names: Sequence[str]) -> list[int]:
    """A number for each class. Those that a network often gives to one and the same vehicle share theirs."""
    return [-1 if plain_name(name) in VEHICLES[:-1] else number for number, name in enumerate(names)]


def rivals_of(chosen: Iterable[int], names: Sequence[str]) -> tuple[list[int], list[int]]:
    """The classes that were not `chosen` and move too: people and traffic, and animals."""
    plain_names, numbers = [plain_name(name) for name in names], set(chosen)
    others = [(number, name) for number, name in enumerate(plain_names) if number not in numbers]
    movers, animals = ([number for number, name in others if name in kind] for kind in (_MOVERS, _ANIMALS))
    return movers, animals


def plain_name(name: str) -> str:
    """For comparing names."""
    return clean_name(name).lower().replace("_", " ")


def _number(word: str, names: list[str], owner: str) -> int:
    if same := [name for name in (word, *(PEOPLE if word in PEOPLE else ())) if name in names]:
        return names.index(same[0])
    if word.isdecimal() and int(word) < len(names):
        return int(word)
    close = difflib.get_close_matches(word, names, n=1)
    advice = f"did you mean {close[0]!r}?" if close else f"it has {', '.join(names[:_MOST_NAMES_SHOWN])}"
    raise InputError(f"classes: {owner} has no class {word!r} among its {len(names)}, numbered from 0; {advice}")
