"""Which pyramid levels are worth scanning, learned from the video itself."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

import cv2
import numpy as np

from mot.boxes import Array

_THUMBNAIL_SIZE = (16, 12)
_THUMBNAIL_OVERSAMPLING = 8
_FLAT_VARIANCE = 4.0  # In grey levels squared. Two dark or blank frames count as alike.


@dataclass(frozen=True)
class RangeSettings:
    """Counts are of the frames that the detector is given.

    warm_up: frames at the start of a video on which every level is scanned.
    recheck_every: after that, every level is scanned on one frame in this many.
    memory: how long a confident detection keeps its level in the range.
    margin: levels scanned on each side of those, so that the range follows people who come nearer or walk away.
    min_likeness: a frame whose thumbnail is less like the one before is a cut, or an unrelated picture.
    """

    warm_up: int = 5
    recheck_every: int = 12
    memory: int = 250
    margin: int = 2
    min_likeness: float = 0.8


@dataclass
class SizeRange:
    """Remembers the levels at which objects were seen lately. It depends on nothing but the frames, in order."""

    settings: RangeSettings = field(default_factory=RangeSettings)
    frames: int = 0
    size: list[int] = field(default_factory=list)
    thumbnail: list[int] = field(default_factory=list)
    last_seen: dict[int, int] = field(default_factory=dict)

    def advance(self, image: Array) -> bool:
        """Take in the next image, and say whether it continues a video. A new image size forgets everything."""
        if list(image.shape[:2]) != self.size:
            self.frames, self.size, self.thumbnail, self.last_seen = 0, list(image.shape[:2]), [], {}
        previous, self.thumbnail = self.thumbnail, _thumbnail(image)
        continues = bool(previous) and _likeness(previous, self.thumbnail) >= self.settings.min_likeness
        if continues:
            self.frames += 1
            oldest = self.frames - self.settings.memory
            self.last_seen = {level: frame for level, frame in self.last_seen.items() if frame > oldest}
        return continues

    def to_scan(self, levels: range) -> range:
        """The part of `levels` to scan in a frame that continues a video."""
        recheck = self.frames <= self.settings.warm_up or self.frames % self.settings.recheck_every == 0
        return levels if recheck or not self.last_seen else self.useful(levels)

    def useful(self, levels: range) -> range:
        """The part of `levels` around those where objects were seen; empty if none was."""
        if not self.last_seen:
            return range(levels.stop, levels.stop)
        margin = self.settings.margin
        return range(
            max(levels.start, min(self.last_seen) - margin), min(levels.stop, max(self.last_seen) + margin + 1)
        )

    def record(self, levels: Iterable[int]) -> None:
        """Note the levels of this frame's confident detections."""
        self.last_seen.update(dict.fromkeys(levels, self.frames))

    def state(self) -> dict[str, Any]:
        seen = [list(pair) for pair in sorted(self.last_seen.items())]
        return {"frames": self.frames, "size": list(self.size), "thumbnail": list(self.thumbnail), "last_seen": seen}

    def restored(self, state: dict[str, Any]) -> Self:
        """A range with these settings and an earlier `state()`."""
        size, thumbnail = ([int(value) for value in state[name]] for name in ("size", "thumbnail"))
        seen = {int(level): int(frame) for level, frame in state["last_seen"]}
        return type(self)(self.settings, int(state["frames"]), size, thumbnail, seen)


def _thumbnail(image: Array) -> list[int]:
    size = tuple(_THUMBNAIL_OVERSAMPLING * side for side in _THUMBNAIL_SIZE)
    grey = cv2.cvtColor(cv2.resize(image, size, interpolation=cv2.INTER_NEAREST), cv2.COLOR_BGR2GRAY)
    return cv2.resize(grey, _THUMBNAIL_SIZE, interpolation=cv2.INTER_AREA).ravel().tolist()


def _likeness(first: list[int], second: list[int]) -> float:
    """Correlation that also asks for equal contrast: 1 for the same picture, about 0 for unrelated ones."""
    covariance = np.cov(first, second)
    return float((2 * covariance[0, 1] + _FLAT_VARIANCE) / (covariance.trace() + _FLAT_VARIANCE))
