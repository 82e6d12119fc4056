"""How large the image is, and how often the detector looks."""

import numpy as np

from mot.boxes import Array
from mot.storage.state import Stateful

MIN_INTERVAL = 1e-3  # Seconds. Two frames may share a timestamp.
_BOUNDLESS = (np.inf, np.inf)
_LEAST_AREA = 640 * 360  # Taken for an image of which the boxes have shown little.
_GROWTH, _SETTLING_TIME = 1.02, 3.0  # The boxes' extent counts as the image's once it has held for this many seconds.


class Stream(Stateful, tag="stream"):
    """`scan_interval` is the seconds between its last two looks."""

    def __init__(self, frame_interval: float, size: tuple[float, float] | None) -> None:
        self.scan_interval = frame_interval
        self.scans = 0
        self.size = size or _BOUNDLESS
        self.size_is_known = size is not None
        self._extent, self._extent_grew = (1.0, 1.0), 0.0
        self.last_scan: float | None = None

    @property
    def area(self) -> float:
        """Of the image or, while that is not known, of the boxes' extent."""
        width, height = self.size if self.size_is_known else self._extent
        return width * height if self.size_is_known else max(width * height, _LEAST_AREA)

    def note_scan(self, time: float, xyxy: Array) -> None:
        """The detector looked. Without frames, its boxes are all that shows how large the image is."""
        if self.last_scan is not None:
            self.scan_interval = max(time - self.last_scan, MIN_INTERVAL)
        self.last_scan = time
        self.scans += 1
        if not self.size_is_known and len(xyxy):
            right, bottom = xyxy[:, 2:].max(axis=0).tolist()
            if right > _GROWTH * self._extent[0] or bottom > _GROWTH * self._extent[1]:
                self._extent_grew = time
            self._extent = (max(self._extent[0], right), max(self._extent[1], bottom))
            self.size = self._extent if time - self._extent_grew >= _SETTLING_TIME else _BOUNDLESS
