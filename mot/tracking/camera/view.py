"""The tracker's record of the camera's view."""

import statistics

import cv2
import numpy as np

from mot.boxes import Array
from mot.storage.state import Stateful
from mot.tracking.camera.classifier import CameraClassifier
from mot.tracking.camera.clutter import Clutter
from mot.tracking.camera.places import Places
from mot.vision.background import Background
from mot.vision.cuts import Break, Breaks
from mot.vision.foreground import Foreground
from mot.vision.frame import Frame

_REFRESH = 0.075  # Seconds. The background needs no more pictures than this.
_COLOUR_SAMPLES, _COLOUR_STEP = (16, 12), 3.0
_KNOWN_AFTER = 0.5  # Seconds.
_TURNED = 0.03  # Of the width.
_BLANK = 2.0  # The deviation, in grey levels, of a stand-in for a picture.


class CameraView(Stateful, tag="watch"):
    """`broke_at` is the time of the last cut or sudden change of light.

    `has_turned` is set for good once the camera shows another view than it did at first.
    """

    def __init__(self) -> None:
        self.background, self._breaks = Background(), Breaks()
        self.forget_places()
        self.broke_at = self._seen_at = -np.inf
        self._colourfulness, self.has_turned = np.nan, False

    @property
    def is_fixed(self) -> bool:
        """Whether the camera is known neither to turn nor to shake."""
        background = self.background
        return background.is_steady and not background.is_shaking and self._seen_at - background.since >= _KNOWN_AFTER

    def see(self, frame: Frame, time: float, shown: Array, *, at_once: bool) -> Break:
        """Take in the next frame. The N x 4 `shown` targets do not fade into the background, however long they wait."""
        event, self._seen_at = self._breaks.see(frame.thumbnail, time - self._seen_at), time
        if self._has_lost_or_gained_colour(frame if len(shown) else None) and event == "none":
            event = "light"
        if event != "none":
            self.background.restart(frame.planes, time)
            self.broke_at, self.classifier = time, CameraClassifier()
        elif at_once or time - self.background.time >= _REFRESH or not self.background.flags.size:
            self.background.see(frame.planes, time, shown * frame.planes_scale)
        if event == "cut" or self.background.moved_at == time:
            self.forget_places()
            self.has_turned = True
        elif self.is_fixed and max(map(abs, self.background.offset)) > _TURNED * frame.width * frame.planes_scale:
            self.has_turned = True
        return event

    def forget_places(self) -> None:
        self.places, self.clutter, self.classifier = Places(), Clutter(), CameraClassifier()

    def foreground(self, frame: Frame) -> Foreground | None:
        """None if the camera moves or shows nothing, or the background has not seen this frame."""
        background = self.background
        if background.time != self._seen_at or not background.is_steady or background.since == self._seen_at:
            return None
        if background.flags.shape != frame.planes.shape[1:] or cv2.meanStdDev(frame.thumbnail)[1].item() < _BLANK:
            return None
        return Foreground(background, frame)

    def _has_lost_or_gained_colour(self, frame: Frame | None) -> bool:
        """Infrared need not be brighter. Only frames with targets are asked, as others may never be converted."""
        before, self._colourfulness = self._colourfulness, np.nan
        if frame is not None:
            pixels = cv2.resize(frame.reduced, _COLOUR_SAMPLES, interpolation=cv2.INTER_NEAREST)
            self._colourfulness = 1.0 + statistics.median_low(
                cv2.absdiff(pixels[..., 0], pixels[..., 2]).ravel().tolist()
            )
        return self._colourfulness > _COLOUR_STEP * before or before > _COLOUR_STEP * self._colourfulness
