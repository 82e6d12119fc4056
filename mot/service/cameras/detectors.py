"""The cameras' detectors: one loaded model for all that use it, and fewer scans under load."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from mot.boxes import Array
from mot.detectors.base import AdaptiveDetector, Detector
from mot.detectors.classes import names_of
from mot.detectors.registry import load_detector
from mot.detectors.scanning import Scanner, SearchHints
from mot.detectors.search import SearchRegions
from mot.io.sources.pixels import SQUARE, PixelShape
from mot.io.tables.table import DEFAULT_FPS
from mot.records import Detections
from mot.runs.settings import TrackSettings
from mot.service.cameras.load import Load
from mot.vision.frame import Frame


class Models:
    """A network learns nothing from a video, so the cameras that ask for the same one and the same classes share it."""

    def __init__(self) -> None:
        self._shared: dict[tuple[Any, ...], Detector] = {}

    def detector_for(self, settings: TrackSettings, fps: float = DEFAULT_FPS, pixels: PixelShape = SQUARE) -> Detector:
        least, most = map(pixels.square_height, (settings.min_height, settings.max_height))
        limits: dict[str, Any] = {"min_height": least, "max_height": most, "threads": 1, "fps": fps}
        if isinstance(settings.detector, list):
            classes = None if settings.classes is None else "all"
            members = [
                self._network(one, classes, settings.layout if Path(one).suffix.lower() == ".onnx" else None) or one
                for one in settings.detector
            ]
            return load_detector(members, classes=settings.classes, **limits)
        if network := self._network(settings.detector, settings.classes, settings.layout):
            return load_detector(network, **limits)
        return load_detector(settings.detector, classes=settings.classes, **limits)

    def _network(self, choice: Any, classes: str | None, layout: str | None) -> Detector | None:
        """None for a detector that each camera must have to itself."""
        key = (choice, classes and frozenset(classes.split(",")), layout)
        if key not in self._shared:
            detector = load_detector(choice, classes=classes, layout=layout, threads=1)
            if isinstance(detector, AdaptiveDetector):
                return None
            self._shared[key] = detector
        return self._shared[key]


class ThinnedDetector:
    """One camera's detector, which looks no more often than the `load` allows.

    `waited` gives the seconds for which the present frame has waited.
    """

    def __init__(self, detector: Detector, load: Load, waited: Callable[[], float]) -> None:
        self._detector: Any = detector
        self.class_names, self.can_scan = names_of(detector), getattr(detector, "can_scan", False)
        self._load, self._waited = load, waited
        self._looked_at, self._sweeps, self._put_off = -math.inf, 0, 0

    def is_due(self, now: float) -> bool:
        """Whether to look at the frame of this time."""
        settings = self._load.settings
        interval = settings.longest_interval if self._waited() > settings.urgent_wait else self._load.scan_interval
        if is_due := now - self._looked_at >= interval:
            self._looked_at = now
        return is_due

    def __call__(self, image: Array) -> Any:
        return self._detector(image) if self.is_due(time.monotonic()) else None

    def scan(self, frame: Frame, search: SearchRegions) -> Detections | None:
        """The slow sweep, which is all that an idle camera costs, is slowed as much as the scans are."""
        if search.sweep is not None:
            self._put_off += 1
            if self._put_off * self._load.settings.shortest_interval < self._load.scan_interval:
                search = replace(search, sweep=None)
            else:
                search, self._sweeps, self._put_off = replace(search, sweep=self._sweeps), self._sweeps + 1, 0
        return Detections.empty() if search.is_idle else self._detector.scan(frame, search)


class ThinnedScanner(Scanner):
    """It decides before the tracker is asked for hints, which are much of the cost of a quiet frame."""

    def __init__(self, detector: ThinnedDetector) -> None:
        super().__init__(detector)
        self._is_due = detector.is_due

    def find(self, frame: Frame, search_hints: Callable[[], SearchHints]) -> Detections | None:
        return super().find(frame, search_hints) if self._is_due(frame.timestamp) else None
