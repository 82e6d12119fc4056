"""Loading the compiled code before the first camera needs it, which would cost that camera seconds of frames."""

from collections.abc import Iterable

import numpy as np

from mot.detectors.scanning import Scanner
from mot.runs.demo.scene import DemoScene
from mot.runs.track.frames import tracker_for
from mot.service.cameras.camera import Prepared
from mot.service.cameras.detectors import Models
from mot.tracking.tracker import can_guide_scans, search_hints
from mot.vision.frame import Frame

_FPS, _FRAMES = 8.0, 16
_SCANNED, _UNSEEN = (0, 9), (6, 7, 11)  # Of those frames.


def warm_up(cameras: Iterable[Prepared], models: Models) -> None:
    """Track two seconds of drawn people with each kind of tracker, and let each kind of detector look at them."""
    kinds = {repr((one.settings.tracking.detector, one.settings.tracking.per_target)): one for one in cameras}
    scene = DemoScene(_FRAMES, _FPS)
    images, truth = list(scene.frames()), scene.truth()
    for camera in kinds.values():
        detector = models.detector_for(camera.settings.tracking)
        tracker = tracker_for(camera.settings.tracking, None, _FPS, None)
        scanner = Scanner(detector) if getattr(detector, "can_scan", False) and can_guide_scans(tracker) else None  # type: ignore[arg-type]
        for index, image in enumerate(images):
            frame = Frame(image, index / _FPS)
            if scanner is not None and index in _SCANNED:
                scanner.find(frame, lambda: search_hints(tracker, frame))  # noqa: B023 (it is called at once)
            found = np.asarray(truth.detections(index + 1))
            tracker.update(
                None if index == _UNSEEN[-1] else found[: 1 if index in _UNSEEN else None], frame, frame.timestamp
            )
