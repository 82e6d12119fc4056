"""The names of a neural model's classes, and the user's choice among them."""

import difflib
import logging
from collections.abc import Iterable, Mapping, Sequence

from mot.errors import InputError

COCO = (
    *("person", "bicycle", "car", "motorcycle", "airplane", "bus", "train", "truck", "boat", "traffic light"),
    *("fire hydrant", "stop sign", "parking meter", "bench", "bird", "cat", "dog", "horse", "sheep", "cow"),
    *("elephant", "bear", "zebra", "giraffe", "backpack", "umbrella", "handbag", "tie", "suitcase", "frisbee"),
    *("skis", "snowboard", "sports ball", "kite", "baseball bat", "baseball glove", "skateboard", "surfboard"),
    *("tennis racket", "bottle", "wine glass", "cup", "fork", "knife", "spoon", "bowl", "banana", "apple"),
    *("sandwich", "orange", "broccoli", "carrot", "hot dog", "pizza", "donut", "cake", "chair", "couch"),
    *("potted plant", "bed", "dining table", "toilet", "tv", "laptop", "mouse", "remote", "keyboard", "cell phone"),
    *("microwave", "oven", "toaster", "sink", "refrigerator", "book", "clock", "vase", "scissors", "teddy bear"),
    *("hair drier", "toothbrush"),
)
_UNUSED_COCO_IDS = (0, 12, 26, 29, 30, 45, 66, 68, 69, 71, 83)
_COCO_IDS = [number for number in range(len(COCO) + len(_UNUSED_COCO_IDS)) if number not in _UNUSED_COCO_IDS]
COCO_BY_ID = tuple(COCO[_COCO_IDS.index(n)] if n in _COCO_IDS else str(n) for n in range(_COCO_IDS[-1] + 1))
"""As the data set itself numbers them, with gaps: a person is 1."""
_MOST_NAMES_SHOWN = 100
PEOPLE = ("person", "people", "pedestrian")
VEHICLES = ("car", "bus", "truck", "motorcycle")
_MOVERS = (*PEOPLE, *VEHICLES, "bicycle")
_ANIMALS = ("bird", "cat", "dog", "horse", "sheep", "cow", "bear")
ANYTHING = "object"
"""The class of a detector that cannot tell what it has found."""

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


def choose_classes(choice: ClassChoice, names: Sequence[str]) -> list[int]:
    """The class numbers that names, numbers or `all` stand for; a string may hold several, with commas.

    `vehicle` stands for those of the `VEHICLES` that the model has. No choice means people or, where the model
    has no such class, every class.
    """
    plain_names = [_plain(name) for name in names]
    everything = list(range(len(names)))
    if choice is None:
        people = [number for number in everything if plain_names[number] in PEOPLE]
        if not people and len(names) > 1:
            logging.getLogger(__name__).info("The model has no class named person, so all of its classes are kept.")
        return people or everything
    entries = [choice] if isinstance(choice, str | int) else choice
    words = [_plain(word) for entry in entries for word in str(entry).split(",") if word.strip()]
    if not words:
        raise InputError("classes: none is named; give names or numbers, such as person,car or 0,2")
    if "vehicle" in words and "vehicle" not in plain_names and (known := set(VEHICLES) & set(plain_names)):
        words = [*(word for word in words if word != "vehicle"), *known]
    return everything if "all" in words else sorted({_number(word, plain_names) for word in words})


def kinds_of(names: Sequence[str]) -> list[int]:
    """A number for each class. Those that a network often gives to one and the same vehicle share theirs."""
    return [-1 if _plain(name) in VEHICLES[:-1] else number for number, name in enumerate(names)]


def rivals_of(chosen: Iterable[int], names: Sequence[str]) -> tuple[list[int], list[int]]:
    """The classes that were not `chosen` and move too: people and traffic, and animals."""
    plain_names, numbers = [_plain(name) for name in names], set(chosen)
    others = [(number, name) for number, name in enumerate(plain_names) if number not in numbers]
    movers, animals = ([number for number, name in others if name in kind] for kind in (_MOVERS, _ANIMALS))
    return movers, animals


def _plain(name: str) -> str:
    return name.strip().lower().replace("_", " ")


def _number(word: str, names: list[str]) -> int:
    if word in names:
        return names.index(word)
    if word.isdecimal() and int(word) < len(names):
        return int(word)
    close = difflib.get_close_matches(word, names, n=1)
    advice = f"did you mean {close[0]!r}?" if close else f"it has {', '.join(names[:_MOST_NAMES_SHOWN])}"
    raise InputError(f"classes: the model has no class {word!r} among its {len(names)}, numbered from 0; {advice}")
