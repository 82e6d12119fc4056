"""The tracker's record of the camera's view."""

import statistics

import cv2
import numpy as np

from mot.boxes import Array
from mot.storage.state import Stateful
from mot.tracking.watch.patches import SAME, likenesses, samples_of
from mot.vision.background import Background, shares_in
from mot.vision.cuts import Break, Breaks
from mot.vision.frame import Frame

_REFRESH = 0.09  # Seconds. The background needs no more pictures than this, once it is that old.
_COLOUR_SAMPLES, _COLOUR_STEP = (16, 12), 3.0
_KNOWN_AFTER = 0.5  # Seconds.
_CALM = 0.01  # The share of a box that may stir by noise alone.
_BLANK = 2.0  # The deviation, in grey levels, of a stand-in for a picture.


class Watch(Stateful, tag="watch"):
    """`broke_at` is the time of the last cut or sudden change of light."""

    def __init__(self) -> None:
        self.background, self._breaks = Background(), Breaks()
        self.broke_at = self._seen_at = self._refreshed_at = -np.inf
        self._colourfulness = np.nan

    def see(self, frame: Frame, time: float, shown: Array, *, at_once: bool = False) -> Break:
        """Take in the next frame. The N x 4 `shown` targets do not fade into the background, however long they wait."""
        event, self._seen_at = self._breaks.see(frame.thumbnail, time - self._seen_at), time
        if self._has_lost_or_gained_colour(frame if len(shown) else None) and event == "none":
            event = "light"
        if event != "none":
            self.background.restart(frame.thumbnail, time)
            self.broke_at = self._refreshed_at = time
        elif at_once or time - self._refreshed_at >= _REFRESH or time - self.background.since < _REFRESH:
            self.background.see(frame.thumbnail, time, shown * frame.thumbnail_scale)
            self._refreshed_at = time
        return event

    def foreground(self, frame: Frame, xyxy: Array) -> Array | None:
        """The share of each of N x 4 boxes that is not background. None if the camera moves, or shows nothing."""
        background = self.background
        if not background.is_steady or background.changed.shape != frame.thumbnail.shape or _is_blank(frame):
            return None
        small = xyxy * frame.thumbnail_scale
        now, usual = (samples_of(grey, small) for grey in (frame.thumbnail, cv2.convertScaleAbs(background.picture[0])))
        is_only_lit_anew = likenesses(now, usual) >= SAME  # As by a cloud's shadow or a headlight.
        return shares_in(background.changed, small) * ~is_only_lit_anew

    def is_calm(self, frame: Frame, xyxy: Array) -> bool:
        """Whether the camera is fixed, and nothing has lately moved in any of N x 4 boxes."""
        background = self.background
        is_known = background.is_steady and self._seen_at - background.since >= _KNOWN_AFTER
        return is_known and bool((shares_in(background.stirring, xyxy * frame.thumbnail_scale) <= _CALM).all())

    def _has_lost_or_gained_colour(self, frame: Frame | None) -> bool:
        """Infrared need not be brighter. Only frames with targets are asked, as others may never be converted."""
        before, self._colourfulness = self._colourfulness, np.nan
        if frame is not None:
            pixels = cv2.resize(frame.bgr, _COLOUR_SAMPLES, interpolation=cv2.INTER_NEAREST)
            self._colourfulness = 1.0 + statistics.median_low(
                cv2.absdiff(pixels[..., 0], pixels[..., 2]).ravel().tolist()
            )
        return self._colourfulness > _COLOUR_STEP * before or before > _COLOUR_STEP * self._colourfulness


def _is_blank(frame: Frame) -> bool:
    return frame.view("is blank", lambda: cv2.meanStdDev(frame.thumbnail)[1].item() < _BLANK)
