"""Loading the compiled code before the first camera needs it, which would cost that camera seconds of frames."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from mot.detectors.scanning import Scanner
from mot.runs.demo.scene import DemoScene
from mot.runs.settings import TrackSettings
from mot.runs.stopping import Stop
from mot.runs.track.frames import tracker_for
from mot.service.cameras.detectors import Models
from mot.tracking.tracker import search_hints
from mot.vision.frame import Frame

_SCENE = DemoScene(length=16, fps=8.0)
_SCANNED, _MISSED, _NOT_LOOKED_AT = (1, 10), (7, 8), (12, 13)  # Of its frames.


def warm_up(cameras: Iterable[TrackSettings], models: Models, stop: Stop) -> None:
    """Track two seconds of drawn people with each kind of tracker, and let each kind of detector look at them."""
    for settings in {repr((one.detector, one.per_target)): one for one in cameras}.values():
        for _ in _tracked_frames(settings, models.detector_for(settings)):
            if stop.is_requested:
                return


def _tracked_frames(settings: TrackSettings, detector: Any) -> Iterator[None]:
    tracker, truth = tracker_for(TrackSettings(per_target=settings.per_target), None, _SCENE.fps, None), _SCENE.truth()
    scanner = Scanner(detector) if getattr(detector, "can_scan", False) else None
    for number, image in enumerate(_SCENE.frames(), 1):
        frame, found = Frame(image, number / _SCENE.fps), truth.detections(number)
        if scanner is not None and number in _SCANNED:
            scanner.find(frame, partial(search_hints, tracker, frame))
        found = found[:1] if number in _MISSED else found
        tracker.update(None if number in _NOT_LOOKED_AT else found, frame, frame.timestamp)
        yield
