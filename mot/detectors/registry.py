"""From a name, a model file or a callable to a `Detector`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mot.boxes import Array, heights
from mot.detectors.base import AdaptiveDetector, Detector
from mot.detectors.classes import COCO, ClassChoice, choose_classes, names_of
from mot.detectors.search import SearchRegions
from mot.errors import InputError
from mot.records import Detections, refuse_shares
from mot.storage.archive import shipped
from mot.vision.frame import Frame

DEFAULT = "dpm"
_SHIPPED = {"dpm": "person_dpm.npz", "hog": "person_hog.npz"}
_DOWNLOADED = {"yolox-nano": "yolox"}  # With the layout of each.
_MOTION, _GENERAL = "motion", "yolox-nano"
NAMES = (*_SHIPPED, *_DOWNLOADED, _MOTION)
_PART_MODEL_SUFFIXES = (".npz", ".xml", ".mat")
_CHOICES = f"give one of {', '.join(NAMES)}, or a {', '.join(_PART_MODEL_SUFFIXES)} or .onnx file"

Choice = str | Path | Detector


def load_detector(
    detector: Choice | Sequence[Choice] | None = None,
    *,
    classes: ClassChoice = None,
    min_height: float | None = None,
    max_height: float | None = None,
    layout: str | None = None,
    threads: int | None = None,
    fps: float = 25,
) -> Detector:
    """A function from a BGR or grey `uint8` image to its `Detections`, with `class_names` indexed by class number.

    detector: "dpm", "hog", "yolox-nano" or "motion"; a .onnx, .npz, .xml or .mat file; or a callable of
        your own, which comes back as it is unless classes or heights limit it. A list of these combines them. By
        default "dpm", or for classes other than people "yolox-nano", which is downloaded once.
    classes: names or numbers, or "all". By default people, if the model has such a class.
    min_height, max_height: of the boxes to find, in pixels.
    layout: how to read an ONNX model, such as "yolov8,obb", where its metadata and outputs do not tell.
    threads: by default, the cores that this process may use.
    fps: how many frames it is given for each second of the video, which only "motion" needs to know.

    Load one for each video: "dpm" and "hog" learn which sizes occur in it, and "motion" its background. A bad choice
    or file raises `InputError`.
    """
    _check_heights(min_height, max_height)
    if threads is not None and threads < 1:
        raise InputError(f"threads: is {threads}; give 1 or more")
    if not 0 < fps < math.inf:
        raise InputError(f"fps: is {fps:g}; give a number above 0")
    classes = classes if classes is None or isinstance(classes, str | int) else list(classes)
    if isinstance(detector, list | tuple):
        limits = {"min_height": min_height, "max_height": max_height, "threads": threads, "fps": fps}
        return _combined(detector, classes, layout, limits)
    if detector is None:
        detector = _knowing(classes)
    if isinstance(detector, str) and detector == _MOTION:
        from mot.detectors.motion import MotionDetector

        detector = MotionDetector(fps)
    if callable(detector):
        _refuse_layout(layout)
        return _limited(detector, classes, min_height, max_height)
    path = _model_path(detector)
    if path.suffix.lower() == ".onnx":
        from mot.detectors.neural.detector import OnnxDetector

        network = OnnxDetector(path, classes, threads, layout=layout or _DOWNLOADED.get(str(detector)))
        return _limited(network, None, min_height, max_height)
    _refuse_layout(layout)

    from mot.detectors.dpm.detector import PartDetector
    from mot.detectors.dpm.files import read_model

    found = PartDetector(read_model(path), min_height=min_height, max_height=max_height, threads=threads)
    _class_numbers(classes, found.class_names)  # A part model has one class: this refuses any other.
    return found


def _knowing(classes: ClassChoice) -> str:
    """The built-in detector where it can serve, and otherwise the one that knows these classes."""
    numbers = choose_classes(classes, COCO)
    return DEFAULT if numbers == [COCO.index("person")] or len(numbers) == len(COCO) else _GENERAL


def _combined(choices: Sequence[Choice], classes: ClassChoice, layout: str | None, limits: dict[str, Any]) -> Detector:
    """The layout goes to the ONNX files. Classes are chosen among those of all, as a member may lack some."""
    from mot.detectors.combined import Combined

    if not choices or any(choice is None or isinstance(choice, list | tuple) for choice in choices):
        raise InputError(f"detector: the list is empty, or holds None or a list; {_CHOICES}")
    if len(choices) == 1:
        return load_detector(choices[0], classes=classes, layout=layout, **limits)
    if repeated := [choice for index, choice in enumerate(choices) if choice in choices[:index]]:
        raise InputError(f"--detector: {repeated[0]} is given twice, and would only agree with itself")
    is_onnx = [isinstance(choice, str | Path) and Path(choice).suffix.lower() == ".onnx" for choice in choices]
    if not any(is_onnx):
        _refuse_layout(layout)
    members = [
        load_detector(
            choice, classes=None if classes is None else "all", layout=layout if has_layout else None, **limits
        )
        for choice, has_layout in zip(choices, is_onnx, strict=True)
    ]
    return _limited(Combined(members), classes, None, None)


def part_model_path(name: str | Path) -> Path:
    """The file of a part model or HOG detector, shipped or not."""
    if name == _MOTION:
        raise InputError(f"{name}: has no model; give dpm, hog, or a {', '.join(_PART_MODEL_SUFFIXES)} file")
    if name in _DOWNLOADED or Path(name).suffix.lower() == ".onnx":
        raise InputError(f"{name}: is a neural model; give dpm, hog, or a {', '.join(_PART_MODEL_SUFFIXES)} file")
    return _model_path(name)


def _model_path(name: object) -> Path:
    if isinstance(name, str) and name in _SHIPPED:
        return shipped(_SHIPPED[name])
    if isinstance(name, str) and name in _DOWNLOADED:
        from mot.detectors.neural.download import fetch_model

        return fetch_model(name)
    if not isinstance(name, str | Path):
        raise InputError(f"detector: got {type(name).__name__}; {_CHOICES}, or a callable")
    path = Path(name)
    if path.suffix.lower() not in (*_PART_MODEL_SUFFIXES, ".onnx"):
        raise InputError(f"{name}: not a detector; {_CHOICES}")
    if not path.is_file():
        raise InputError(f"{name}: no such model file; {_CHOICES}")
    return path


def _refuse_layout(layout: str | None) -> None:
    if layout is not None:
        raise InputError("--layout: only an ONNX model has one; give --detector FILE.onnx, or leave it out")


def _check_heights(min_height: float | None, max_height: float | None) -> None:
    for flag, height in (("--min-height", min_height), ("--max-height", max_height)):
        if height is not None and not 0 < height < math.inf:
            raise InputError(f"{flag}: is {height:g}; give a positive number of pixels")
    if min_height is not None and max_height is not None and min_height > max_height:
        raise InputError(f"--min-height: {min_height:g} is more than --max-height, {max_height:g}")


def _class_numbers(classes: ClassChoice, names: Sequence[str]) -> list[int] | None:
    """None for every class."""
    if classes is None or classes == "all":
        return None
    if len(names):
        return choose_classes(classes, names)
    entries = [classes] if isinstance(classes, str | int) else classes
    words = [word.strip() for entry in entries for word in str(entry).split(",")]
    if not all(word.isdecimal() for word in words):
        raise InputError("classes: this detector has no class_names, so choose its classes by number")
    return [int(word) for word in words]


def _limited(detector: Detector, classes: ClassChoice, least: float | None, most: float | None) -> Detector:
    if (classes is None or classes == "all") and least is None and most is None:
        return detector
    kind = _LimitedAdaptive if isinstance(detector, AdaptiveDetector) else _Limited
    return kind(detector, classes, least or 0, most or math.inf)


class _Limited:
    """Keeps the boxes of some classes and heights, for a detector that cannot narrow its own search."""

    def __init__(self, detector: Any, classes: ClassChoice, min_height: float, max_height: float) -> None:
        self._detector = detector
        self.class_names = names_of(detector)
        self._classes = _class_numbers(classes, self.class_names)
        self._min_height, self._max_height = min_height, max_height
        self.can_scan = getattr(detector, "can_scan", False)

    def __call__(self, image: Array) -> Detections | None:
        return self._keep_wanted(self._detector(image))

    def scan(self, frame: Frame, search: SearchRegions) -> Detections | None:
        return self._keep_wanted(self._detector.scan(frame, search))

    def _keep_wanted(self, boxes: Any) -> Detections | None:
        if boxes is None:
            return None
        found = Detections.of(boxes)
        if self._min_height:  # Which would drop them all before the tracker could say why.
            refuse_shares(found.xyxy)
        wanted = (heights(found.xyxy) >= self._min_height) & (heights(found.xyxy) <= self._max_height)
        return found[wanted if self._classes is None else wanted & np.isin(found.class_id, self._classes)]


class _LimitedAdaptive(_Limited):
    def state(self) -> dict[str, Any]:
        return self._detector.state()

    def restore(self, state: dict[str, Any]) -> None:
        self._detector.restore(state)
