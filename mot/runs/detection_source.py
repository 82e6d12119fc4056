"""Where a run's boxes come from: a detector, or a file of recorded detections."""

import copy
import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol, cast

import numpy as np

from mot.boxes import heights
from mot.detectors.base import AdaptiveDetector, Detector
from mot.detectors.classes import COCO, choose_classes, likely_names, names_in, names_of
from mot.detectors.scanning import Scanner
from mot.detectors.search import ScanningDetector
from mot.errors import InputError
from mot.io.sources.base import FramelessSource, Source, SourceFrame
from mot.io.sources.pixels import PixelShape
from mot.io.tables.formats import ClassNames
from mot.io.tables.names import names_path
from mot.io.tables.pictures import Pictures
from mot.io.tables.table import DEFAULT_FPS, BoxTable, read_table
from mot.records import Detections, refuse_shares
from mot.runs.settings import TrackSettings

_MAX_CLASSES = 100_000
_log = logging.getLogger(__name__)


class DetectionSource(Protocol):
    """With a `scanner`, a tracker may tell it where to look, in place of calling `find`."""

    class_names: ClassNames
    scanner: Scanner | None

    def find(self, frame: SourceFrame) -> Detections | None:
        """The boxes in one frame; None if the detector did not look."""

    def state(self) -> Any:
        """A copy of what has been learned from the frames so far."""

    def restore(self, state: Any) -> None: ...

    def finish(self, last_frame: int) -> None:
        """Report on what is left over when the source has ended."""


def open_detection_source(settings: TrackSettings, source: Source, threads: int | None = None) -> DetectionSource:
    if settings.detections is not None:
        return _Recorded(settings, source)
    if not source.has_frames:
        raise InputError(f"{source.name}: has no images or video to detect in; mot track takes --detections FILE")
    least, most = map(source.pixels.square_height, (settings.min_height, settings.max_height))
    return _Detected(
        detector_for(replace(settings, min_height=least, max_height=most, fps=source.fps), threads),
        source.pixels,
        settings,
    )


def detector_for(settings: TrackSettings, threads: int | None = None) -> Detector:
    from mot.detectors.registry import load_detector

    limits: dict[str, Any] = {"min_height": settings.min_height, "max_height": settings.max_height}
    limits["fps"] = (settings.fps or DEFAULT_FPS) / settings.detect_every
    return load_detector(settings.detector, classes=settings.classes, layout=settings.layout, threads=threads, **limits)


class _Detected:
    def __init__(self, detector: Detector, pixels: PixelShape, settings: TrackSettings) -> None:
        self._detector, self._pixels = detector, pixels
        self._adaptive = detector if isinstance(detector, AdaptiveDetector) else None
        self.class_names: ClassNames = names_of(detector)
        self.scanner = None
        if settings.scan == "auto" and getattr(detector, "can_scan", False):
            self.scanner = Scanner(cast(ScanningDetector, detector), on_every_frame=settings.detect_every > 1)

    def find(self, frame: SourceFrame) -> Detections | None:
        boxes = None if frame.image is None else self._detector(self._pixels.square_image(frame.image))
        try:
            return None if boxes is None else self._pixels.to_stored(Detections.of(boxes))
        except InputError as error:
            raise InputError(f"frame {frame.number}: the detector's {error}") from error

    def state(self) -> Any:
        if self.scanner is not None:
            return {"passes": self.scanner.state()}
        return None if self._adaptive is None else copy.deepcopy(self._adaptive.state())

    def restore(self, state: Any) -> None:
        if self.scanner is not None and isinstance(state, dict) and "passes" in state:
            self.scanner.restore(state["passes"])
            return
        self.scanner = None  # A run of the first release goes on with whole frames.
        if self._adaptive is not None and state is not None:
            self._adaptive.restore(state)

    def finish(self, last_frame: int) -> None:
        """A detector has nothing left over."""


class _Recorded:
    """A frame with no rows is one in which the detector found nothing, unless the file does not cover it."""

    class_names: ClassNames = ()
    scanner: Scanner | None = None

    def __init__(self, settings: TrackSettings, source: Source) -> None:
        self._path = str(settings.detections)
        if source.is_live:
            raise InputError(f"{self._path}: recorded detections cannot be matched to a live source; use --detector")
        table = read_table(self._path, "detections", Pictures.of(source.size, source.files))
        self.class_names = self._names(table, settings)
        refuse_shares(table.xyxy, self._path)
        if not len(table):
            _log.warning(f"{self._path}: has no detections, so there will be no tracks")
        if isinstance(source, FramelessSource) and not source.is_length_stated:
            source.length = max(source.length or 0, table.last_frame)
        least, most = settings.min_height or 0, math.inf if settings.max_height is None else settings.max_height
        if not 0 <= least <= most:
            raise InputError(f"--min-height and --max-height: no height lies between {least:g} and {most:g} pixels")
        wanted = (heights(table.xyxy) >= least) & (heights(table.xyxy) <= most)
        if settings.classes is not None:
            known = likely_names(table)
            last = min(max([*known, table.class_id.max(initial=0)]), _MAX_CLASSES)
            names = [known.get(number, str(number)) for number in range(last + 1)]
            wanted &= np.isin(table.class_id, choose_classes(settings.classes, names, self._path))
            if len(table) and not wanted.any():
                _log.warning(f"{self._path}: no box is left by --classes; its classes are {np.unique(table.class_id)}")
        self._table = table[wanted]

    def _names(self, table: BoxTable, settings: TrackSettings) -> Mapping[int, str]:
        """The file's own. A guess is made only where something may be chosen by its name."""
        is_chosen_by_name = any(map(str.isalpha, str(settings.classes).replace("all", ""))) and settings.classes
        if not (is_chosen_by_name or settings.scene):
            return table.class_names
        names = names_in(table, self._path, f"list the right ones in {names_path(self._path).name}")
        return table.class_names if names == dict(enumerate(COCO)) else names

    def find(self, frame: SourceFrame) -> Detections | None:
        return self._table.detections(frame.number) if self._table.covers(frame.number) else None

    def state(self) -> None:
        return None

    def restore(self, state: Any) -> None:
        """A file learns nothing."""

    def finish(self, last_frame: int) -> None:
        if unused := len(self._table) - self._table.rows(last_frame).stop:
            _log.warning(
                f"{self._path}: {unused} row(s), up to frame {self._table.last_frame}, "
                f"lie past the source's end at frame {last_frame} and were not used"
            )
