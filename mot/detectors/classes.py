"""The names of a neural model's classes, and the user's choice among them."""

import ast
import difflib
import logging
from collections.abc import Iterable, Sequence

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
PEOPLE = ("person", "people", "pedestrian")

ClassChoice = str | int | Iterable[str | int] | None


def class_names(recorded: str | None, count: int) -> tuple[str, ...]:
    """Names from a model's `names` metadata; failing that COCO's if there are 80 classes, or else numbers.

    There may be fewer names than `count` columns: segmentation and pose models put more values after the classes.
    """
    try:
        names = ast.literal_eval(recorded or "")
        if isinstance(names, dict | list) and 0 < len(names) <= count:
            by_number = {int(key): name for key, name in names.items()} if isinstance(names, dict) else names
            return tuple(str(by_number[number]) for number in range(len(names)))
    except (SyntaxError, ValueError, TypeError, KeyError, RecursionError, MemoryError):
        pass
    return COCO if count == len(COCO) else tuple(map(str, range(count)))


def choose_classes(choice: ClassChoice, names: Sequence[str]) -> list[int]:
    """The class numbers that names, numbers or `all` stand for; a string may hold several, with commas.

    No choice means people or, where the model has no such class, every class.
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
    return everything if "all" in words else sorted({_number(word, plain_names) for word in words})


def _plain(name: str) -> str:
    return name.strip().lower().replace("_", " ")


def _number(word: str, names: list[str]) -> int:
    if word in names:
        return names.index(word)
    if word.isdecimal() and int(word) < len(names):
        return int(word)
    close = difflib.get_close_matches(word, names, n=1)
    advice = f"did you mean {close[0]!r}?" if close else f"it has {', '.join(names)}"
    raise InputError(f"classes: the model has no class {word!r} among its {len(names)}, numbered from 0; {advice}")
