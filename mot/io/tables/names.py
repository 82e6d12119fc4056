"""The names of the classes in a MOTChallenge file, which has only their numbers."""

import json
from pathlib import Path

import numpy as np

from mot.atomic import write_text
from mot.boxes import Array
from mot.errors import InputError, MotError
from mot.io.tables.formats import BoxFormat, ClassNames, names_by_number
from mot.io.text import clean_name, read_text

NAMES_VERSION = 1
MAX_NAMES_BYTES = 1 << 20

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
ANYTHING = "object"
"""The class of a detector that cannot tell what it has found."""
MOT17 = (
    *("person", "person on vehicle", "car", "bicycle", "motorcycle", "non-motorized vehicle", "static person"),
    *("distractor", "occluder", "occluder on the ground", "occluder full", "reflection", "crowd"),
)
MOT17_NAMES = dict(enumerate(MOT17, 1))
PEDESTRIAN, STATIC, DISTRACTOR, REFLECTION = 1, 7, 8, 12


def is_marked_as_mot17(classes: Array, marks: Array) -> bool:
    """The benchmarks mark all but pedestrians with 0. Whoever marks other classes with 1 wants them found."""
    marked, is_pedestrian = marks != 0, classes == PEDESTRIAN
    others_wanted = marked & ~is_pedestrian & ~np.isin(classes, (STATIC, DISTRACTOR, REFLECTION))
    return bool(others_wanted.sum() <= (~marked & ~is_pedestrian).sum() and (is_pedestrian.any() or not marked.any()))


def names_path(boxes_path: str | Path) -> Path:
    return Path(f"{boxes_path}.names")


def store_names(boxes_path: str | Path, class_names: ClassNames) -> None:
    """Keep the names beside a MOTChallenge file, unless they are COCO's or say nothing. Earlier ones are removed."""
    if BoxFormat.of(boxes_path).suffix != ".txt" or not Path(boxes_path).is_file():
        return
    names, path = names_by_number(class_names), names_path(boxes_path)
    if not (names.items() <= dict(enumerate(COCO)).items() or names == {0: ANYTHING}):
        listed = {str(number): str(name) for number, name in names.items()}
        write_text(path, json.dumps({"version": NAMES_VERSION, "names": listed}, indent=1) + "\n")
        return
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise MotError(f"{path}: has the names of an earlier run, and cannot be removed: {error.strerror}") from error


def stored_names(boxes_path: Path) -> dict[int, str]:
    """What `store_names` kept; empty if nothing."""
    if not (path := names_path(boxes_path)).is_file():
        return {}
    text = read_text(path, max_bytes=MAX_NAMES_BYTES)
    try:
        content = json.loads(text)
        if (version := int(content["version"])) <= NAMES_VERSION:
            names = {int(number): clean_name(name) for number, name in content["names"].items()}
            return {number: name for number, name in names.items() if number >= 0 and name}
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        example = json.dumps({"version": NAMES_VERSION, "names": {"0": "cone"}})
        raise InputError(f"{path}: is not a file of class names; expected JSON such as {example}") from error
    raise InputError(f"{path}: is version {version}; upgrade mot, which reads version {NAMES_VERSION}")
