"""Labelled clips for training the score, held in memory so that they can be tracked many times."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from mot.boxes import Array, iou_matrix
from mot.detectors.scanning import Scanner, SearchHints
from mot.detectors.search import ScanningDetector
from mot.errors import InputError
from mot.evaluation.coverage import apparent_step
from mot.evaluation.tracks import evaluate_tracks
from mot.io.sources.opening import Source, open_source
from mot.io.tables.pictures import Pictures
from mot.io.tables.table import BoxTable, read_table
from mot.progress import Progress, silent
from mot.records import Detections
from mot.tracking.tracker import Tracker, search_hints
from mot.vision.frame import WORKING_AREA, Frame

MAX_FRAMES = 1500  # With pictures; each takes up to 1 MB.

_MOST_SCANNED_AREA = 2 * WORKING_AREA
_ON_A_TARGET = 0.25  # Overlap.
_LEAST_SPAN = 0.6  # Of a clip. Labels whose boxes span less may be of only a part.
_log = logging.getLogger(__name__)


class ClipFrame(NamedTuple):
    """One frame of a clip. Its `frame` is at the working size."""

    number: int
    time: float
    frame: Frame | None


@dataclass(frozen=True)
class Clip:
    """One sequence with one detector's boxes. All boxes are in the pixels of the frames that it holds."""

    sequence: str
    detector: str
    fps: float
    size: tuple[int, int] | None
    moments: Sequence[ClipFrame]
    truth: BoxTable
    detections: BoxTable
    weight: float = 1.0  # In training, against that of other clips.
    scanning: ScanningDetector | None = None  # It runs with the tracker, as for users, and `detections` is empty.

    @property
    def has_frames(self) -> bool:
        return self.moments[0].frame is not None

    @property
    def ignored(self) -> BoxTable:
        """The regions in which nobody was labelled."""
        return self.truth.ignored or self.truth[:0]

    def part(self, rows: slice) -> Self:
        """Some of the frames, with only their boxes."""
        moments = self.moments[rows]
        numbers = [moment.number for moment in moments]
        truth, found = (table[np.isin(table.frame, numbers)] for table in (self.truth, self.detections))
        return replace(self, moments=moments, truth=truth, detections=found, fps=self.fps / (rows.step or 1))

    def without_frames(self) -> Self:
        return replace(self, moments=[moment._replace(frame=None) for moment in self.moments])

    def play(
        self, hints: Callable[[Frame], SearchHints], every: int = 1
    ) -> Iterator[tuple[ClipFrame, Detections | None]]:
        """Each frame with its detections, if the detector scans it. Track it before asking for the next."""
        scanner = self.scanning and Scanner(self.scanning, on_every_frame=every > 1)
        for index, stored in enumerate(self.moments):
            # A new frame, or the clip would come to hold every view of it.
            frame = stored.frame and Frame(stored.frame.image, stored.time)
            if index % every:
                found = None
            elif scanner and frame:
                found = scanner.find(frame, partial(hints, frame))
            else:
                found = self.detections.detections(stored.number)
            yield stored._replace(frame=frame), found

    def track(self, every: int = 1, **options: Any) -> BoxTable:
        """The tracks of a `Tracker` with these options."""
        tracker = Tracker(self.fps, frame_size=self.size, **options)
        played = self.play(partial(search_hints, tracker), every)
        return BoxTable.from_tracks((at.number, tracker.update(found, at.frame, at.time)) for at, found in played)

    def figures(self, **options: Any) -> dict[str, Any]:
        return evaluate_tracks(self.truth, self.track(**options))


def read_clips(
    folder: str | Path | Source,
    frames: range | None = None,
    detections: Sequence[str | Path] | Callable[[Array], Any] = (),
    progress: Progress = silent,
    *,
    may_scan: bool = False,
) -> list[Clip]:
    """A sequence folder's labelled `frames`, once for each detections file, or once with the boxes of a detector.

    If it `may_scan`, a detector that can is left to scan the clip as it is played. In frames that are far larger than
    the working size it would then miss small targets, so there it sees each whole frame now.
    """
    source = open_source(folder)
    is_small = source.size is not None and math.prod(source.size) <= _MOST_SCANNED_AREA
    scanning: Any = detections if may_scan and is_small and getattr(detections, "can_scan", False) else None
    if source.truth_path is None:
        raise InputError(f"{folder}: has no ground truth; expected a sequence folder with gt/gt.txt")
    if callable(detections) and not source.has_frames:
        raise InputError(f"{folder}: has no frames to detect in; give --detections, or put a file in det/")
    read = partial(read_table, pictures=Pictures.of(source.size, source.files))
    truth = read(source.truth_path, "truth")
    if truth.labelled is None and (step := apparent_step(truth)) > 1:  # No target is in view only that often.
        truth = replace(truth, labelled=range(truth.frame[0], truth.last_frame + 1, step))
    files = {} if callable(detections) else {Path(path).stem: path for path in detections}
    tables = {name: read(path, "detections") for name, path in files.items()}
    detector = detections if callable(detections) and scanning is None else None
    moments, found, scale = _read_moments(source, frames, truth, detector, progress)
    if not np.isin(truth.frame[truth.confidence != 0], [moment.number for moment in moments]).any():
        raise InputError(f"{source.truth_path}: has no boxes" + ("" if frames is None else " in the chosen frames"))
    numbers = np.array([moment.number for moment in moments])
    for name, table in tables.items():
        _check_detections(files[name], table, truth[np.isin(truth.frame, numbers)])
    if detector is not None:
        _check_detections(f"{source.name}, with this detector", found, truth)
    _report_coverage(source, truth, numbers)
    fps = source.fps / (1 if truth.labelled is None else _usual_step(numbers))
    truth = replace(truth, labelled=None)  # The clip has no other frames, and augmentations number them anew.
    first, to_clip = moments[0].frame, scale * np.tile(source.pixels.stretch, 2)
    size = source.size if first is None else (first.width, first.height)
    whole = Clip(source.name, "detector", fps, size, moments, _scaled(truth, to_clip), _scaled(found, to_clip))
    clips = [replace(whole, detector=name, detections=_scaled(table, to_clip)) for name, table in tables.items()]
    return [clip.part(slice(None)) for clip in clips or [replace(whole, scanning=scanning)]]


def _read_moments(
    source: Source, frames: range | None, truth: BoxTable, detector: Callable[[Array], Any] | None, progress: Progress
) -> tuple[list[ClipFrame], BoxTable, float]:
    moments: list[ClipFrame] = []
    found, scale, last = [], 1.0, truth.last_covered
    for number, time, image in source:
        progress(f"Reading {source.name}", number, source.length)
        if frames is not None and number < frames.start:
            continue
        if (frames is not None and number >= frames.stop) or number > last:
            break
        if not truth.covers(number):
            continue
        if image is None:
            moments.append(ClipFrame(number, time, None))
            continue
        if len(moments) == MAX_FRAMES:
            _log.warning(f"{source.name}: only {MAX_FRAMES} frames are used, up to {number - 1}; --frames picks others")
            break
        frame = Frame(source.pixels.square_image(image))
        moments.append(ClipFrame(number, time, Frame(frame.bgr, time)))
        scale = frame.scale
        if detector is not None:
            found.append((number, source.pixels.to_stored(Detections.of(detector(frame.image)))))
    return moments, BoxTable.from_tracks(found), scale


def _check_detections(place: str | Path, found: BoxTable, truth: BoxTable) -> None:
    """Without a detection on a target, training would learn only that everything is missed."""
    if not len(found):
        raise InputError(f"{place}: has no detections, so there is nothing to learn from")
    shared = np.intersect1d(truth.frame, found.frame).tolist()
    overlaps = (iou_matrix(truth.xyxy[truth.rows(number)], found.xyxy[found.rows(number)]) for number in shared)
    if not any(overlap.max() >= _ON_A_TARGET for overlap in overlaps):
        raise InputError(f"{place}: no detection matches the ground truth; are they of the same frames?")


def _report_coverage(source: Source, truth: BoxTable, numbers: Array) -> None:
    place, boxed = source.truth_path, truth.frame[np.isin(truth.frame, numbers)]
    if truth.labelled is not None:
        if (step := _usual_step(numbers)) > 1:
            remedy = "compare the new weights with the old on the whole video before you use them"
            _log.warning(f"{place}: covers one frame of every {step}, and training sees only those; {remedy}")
        elif numbers[0] > 1 or len(numbers) < (source.length or 0):
            _log.info(f"{place}: training uses its {len(numbers)} labelled frames from {numbers[0]} to {numbers[-1]}")
    elif ((numbers >= boxed[0]) & (numbers <= boxed[-1])).mean() < _LEAST_SPAN:
        span = f"{boxed[0]}-{boxed[-1]}"
        _log.warning(
            f"{place}: has boxes only in frames {span}; the rest count as empty, unless you give --frames {span}"
        )


def _usual_step(numbers: Array) -> int:
    return int(np.median(np.diff(numbers))) if len(numbers) > 1 else 1


def _scaled(table: BoxTable, scale: Array) -> BoxTable:
    ignored = None if table.ignored is None else _scaled(table.ignored, scale)
    return replace(table, xyxy=table.xyxy * scale, ignored=ignored)
