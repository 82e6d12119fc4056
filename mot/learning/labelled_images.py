"""Training images for detectors and classifiers: labelled images, sequences, and folders of backgrounds."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import cv2
import numpy as np

from mot.boxes import Array, areas, share_inside, visible_shares
from mot.detectors.classes import PEOPLE, likely_names
from mot.errors import InputError
from mot.evaluation.rules import choose_rules
from mot.io.sources.images import ImageFolder, read_image
from mot.io.sources.opening import Source
from mot.io.tables.pictures import Pictures
from mot.io.tables.table import BoxTable, read_table
from mot.io.voc import is_voc, read_voc
from mot.learning.footage import find_images, open_labelled
from mot.progress import Progress, silent
from mot.records import Detections

_MIN_VISIBILITY = 0.6
_MIN_SHARE_INSIDE = 0.7
_JPEG_QUALITY = 95
_NO_BOXES = np.zeros((0, 4))
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class LabelledImage:
    """`xyxy` (N x 4) are the targets; `ignored` (M x 4) are neither good examples nor background.

    `group` names the folder or sequence. `content` is a file, or a video's frame kept in memory as a JPEG.
    """

    name: str
    group: str
    xyxy: Array
    ignored: Array
    content: Path | bytes

    def load(self) -> Array:
        """The BGR pixels, decoded anew on each call."""
        if isinstance(self.content, bytes):
            return cv2.imdecode(np.frombuffer(self.content, np.uint8), cv2.IMREAD_COLOR)
        image = read_image(self.content)
        if image is None:
            raise InputError(f"{self.content}: is damaged or is not an image; remove it from the training data")
        return image


def read_labelled_images(
    paths: Iterable[str | Path],
    frames: range | None = None,
    *,
    frames_per_sequence: int = 300,
    progress: Progress = silent,
) -> list[LabelledImage]:
    """The images of each path in turn. A folder of images with no labels is taken to show no target.

    A sequence gives at most `frames_per_sequence` of its labelled frames, evenly spaced, and only from `frames`.
    """
    images: list[LabelledImage] = []
    for path in map(Path, paths):
        if is_voc(path):
            images += _still_images(path, *read_voc(path))
        elif (stills := find_images(path)) is not None:
            images += _still_images(path, stills.pictures.files, stills)
        else:
            with open_labelled(path) as source:
                images += _source_images(path, source, frames, frames_per_sequence, progress)
    return images


def hold_out(images: Sequence[LabelledImage], share: float = 0.1) -> tuple[list[LabelledImage], list[LabelledImage]]:
    """Images to train on, and the last `share` of each group to test on: neighbouring frames are too alike to split."""
    training: list[LabelledImage] = []
    held_out: list[LabelledImage] = []
    for _, members in groupby(images, lambda image: image.group):
        group = list(members)
        kept = max(1, len(group) - math.ceil(share * len(group)))
        training += group[:kept]
        held_out += group[kept:]
    return training, held_out


def truth_table(images: Sequence[LabelledImage]) -> BoxTable:
    """Ground truth for `average_precision`, with an image's 1-based position as its frame."""
    return BoxTable.from_tracks(
        (frame, Detections(boxes, np.full(len(boxes), counted), np.zeros(len(boxes), np.int64)))
        for frame, image in enumerate(images, 1)
        for boxes, counted in ((image.xyxy, 1.0), (image.ignored, 0.0))
    )


def _source_images(
    path: Path, source: Source, frames: range | None, limit: int, progress: Progress
) -> list[LabelledImage]:
    if source.truth_path is not None:
        return _sequence_images(path, source, source.truth_path, frames, limit, progress)
    if not (isinstance(source, ImageFolder) and source.files[0].parent == path):
        raise InputError(f"{path}: has no ground truth; expected gt/gt.txt, or labels of VOC, YOLO, COCO or CVAT")
    _log.info(f"{path}: has no labels, so its images are used as backgrounds that show no target")
    return [LabelledImage(str(file), str(path), _NO_BOXES, _NO_BOXES, file) for file in source.files[: source.length]]


def _still_images(path: Path, files: Sequence[Path], truth: BoxTable) -> list[LabelledImage]:
    counted, target_like = _targets(path, truth)
    images, labelled = [], [(frame, file) for frame, file in enumerate(files, 1) if truth.covers(frame)]
    if len(labelled) < len(files):
        _log.info(f"{path}: its labels cover {len(labelled)} of its {len(files)} images; the others are left out")
    for frame, file in labelled:
        rows = truth.rows(frame)
        ignored = _with_regions(truth.xyxy[rows][(target_like[rows] & ~counted[rows])], truth, frame)
        images.append(LabelledImage(str(file), str(path), truth.xyxy[rows][counted[rows]], ignored, file))
    return images


def _targets(path: Path, truth: BoxTable) -> tuple[Array, Array]:
    """Masks of the rows to learn from, and of those that are no background. Among several classes, people are meant."""
    rules, classes = choose_rules(truth), np.unique(truth.class_id[truth.confidence != 0]).tolist()
    names = likely_names(truth) if truth.style == "mot17" else truth.class_names
    people = [number for number in classes if names.get(number, "").lower() in PEOPLE]
    if not names and len(classes) > 1:
        _log.warning(
            f"{path}: has {len(classes)} classes and no names for them, so all are learned as one kind of target"
        )
    if people and len(people) < len(classes):
        _log.info(f"{path}: using its people, and not the objects of its other classes")
    is_wanted = np.isin(truth.class_id, people or rules.counted_classes or truth.class_id)
    return rules.counted(truth) & is_wanted, rules.distracting(truth) | is_wanted


def _with_regions(boxes: Array, truth: BoxTable, frame: int) -> Array:
    return boxes if truth.ignored is None else np.vstack([boxes, truth.ignored.xyxy[truth.ignored.rows(frame)]])


def _sequence_images(
    path: Path, source: Source, truth_path: Path, frames: range | None, limit: int, progress: Progress
) -> list[LabelledImage]:
    if not source.has_frames:
        raise InputError(f"{path}: has no images or video to train on")
    truth = read_table(truth_path, "labels", Pictures.of(source.size, source.files))
    counted, target_like = _targets(path, truth)
    good = counted & (np.abs(truth.visibility) >= _MIN_VISIBILITY) & (areas(truth.xyxy) > 0)
    wanted = _spread(
        [number for number in np.unique(truth.frame).tolist() if frames is None or number in frames], limit
    )
    if not wanted:
        raise InputError(f"{truth_path}: has no boxes" + ("" if frames is None else " in the chosen frames"))
    images, last = [], max(wanted)
    for frame in source:
        if frame.number in wanted and frame.image is not None:
            rows = truth.rows(frame.number)
            boxes = truth.xyxy[rows]
            usable = good[rows] & (share_inside(boxes, *frame.image.shape[1::-1]) >= _MIN_SHARE_INSIDE)
            if (np.abs(truth.visibility) == 1).all():  # These labels do not say who is hidden.
                usable &= visible_shares(boxes) >= _MIN_VISIBILITY
            jpeg = cv2.imencode(".jpg", frame.image, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1].tobytes()
            name = f"{path} frame {frame.number}"
            ignored = _with_regions(boxes[target_like[rows] & ~usable], truth, frame.number)
            images.append(LabelledImage(name, str(path), boxes[usable], ignored, jpeg))
            progress(f"Reading {source.name}", len(images), len(wanted))
        if frame.number >= last:
            return images
    _log.warning(f"{truth_path}: has boxes up to frame {last}, past the end of the video; they are left out")
    return images


def _spread(numbers: list[int], limit: int) -> set[int]:
    """At most `limit` of the numbers, evenly spaced."""
    return {numbers[round(index)] for index in np.linspace(0, len(numbers) - 1, min(limit, len(numbers)))}
