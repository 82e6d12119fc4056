"""One image, and the views derived from it that every tracker and cue shares."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import cv2
import numpy as np

from mot.boxes import Array
from mot.errors import InputError
from mot.records import MAX_SIDE

WORKING_AREA = 640 * 480

_MOST_REDUCED_AREA = 960 * 576
# The most pixels that a thumbnail has at each reduction. Beyond 8, a person in a 4K frame would be a single pixel.
_THUMBNAIL_AREAS = {1: 36_000, 2: 36_000, 4: 36_000, 8: 150_000}
_PLANES_AREAS = {1: 130_000, 2: 130_000, 4: 130_000, 8: 150_000}
_TO_VIDEO_RANGE = ((219 / 255, 16.0), (224 / 255, 128 * 31 / 255), (224 / 255, 128 * 31 / 255))  # Gain and offset.

Derived = TypeVar("Derived")


class Frame:
    """A BGR or grey `uint8` image at `timestamp` seconds. Each derived view is computed once, on first use.

    `image` is BGR at full size. Whole-image views are at the working size, which has at most `WORKING_AREA` pixels;
    multiply a box by `scale` to index them.
    """

    def __init__(self, image: Array, timestamp: float = 0.0) -> None:
        self.image = as_bgr(image)
        self._begin(self.image.shape[1], self.image.shape[0], timestamp)

    def _begin(self, width: int, height: int, timestamp: float) -> None:
        self.width, self.height, self.timestamp = width, height, timestamp
        self.scale = min(1.0, (WORKING_AREA / (self.width * self.height)) ** 0.5)
        self._views: dict[Hashable, Any] = {}

    @classmethod
    def of(cls, frame: "Frame | Array") -> "Frame":
        """`frame` itself if it is a `Frame`, or a new one around an image."""
        return frame if isinstance(frame, Frame) else cls(frame)

    def view(self, key: Hashable, compute: Callable[[], Derived]) -> Derived:
        """The result of `compute`, remembered under `key` for all who share this frame. Do not write to it."""
        if key not in self._views:
            self._views[key] = compute()
        return self._views[key]

    @cached_property
    def bgr(self) -> Array:
        """The image at the working size."""
        halvings = int(math.log2(min(1 / self.scale, self.width, self.height)))
        return shrink_to(self.halved(halvings), self._size_at(self.scale))

    @cached_property
    def grey(self) -> Array:
        """Grey values at the working size."""
        return cv2.cvtColor(self.bgr, cv2.COLOR_BGR2GRAY)

    @cached_property
    def reduced(self) -> Array:
        """The image at `reduced_scale`. That is near the working size and far quicker to reach, by halvings alone."""
        return self.halved(round(-math.log2(self.reduced_scale)))

    @cached_property
    def reduced_grey(self) -> Array:
        return cv2.cvtColor(self.reduced, cv2.COLOR_BGR2GRAY)

    @cached_property
    def reduced_scale(self) -> float:
        halvings = math.ceil(math.log(self.width * self.height / _MOST_REDUCED_AREA, 4))
        return 0.5 ** min(max(halvings, 0), int(math.log2(min(self.width, self.height))))

    @cached_property
    def thumbnail(self) -> Array:
        """Grey values at `thumbnail_scale`: enough to see that something has changed."""
        return shrink_to(self.reduced_grey, self._size_at(self.thumbnail_scale))

    @cached_property
    def thumbnail_scale(self) -> float:
        return self._scale_within(_THUMBNAIL_AREAS)

    @cached_property
    def planes(self) -> Array:
        """3 x H x W at `planes_scale`: brightness, blue and red as video stores them, for the background."""
        halvings = int(math.log2(min(1 / self.planes_scale, self.width, self.height)))
        small = shrink_to(self.halved(halvings), self._size_at(self.planes_scale))
        brightness, red, blue = cv2.split(cv2.cvtColor(small, cv2.COLOR_BGR2YCrCb))
        ranged = zip((brightness, blue, red), _TO_VIDEO_RANGE, strict=True)
        return np.stack([cv2.convertScaleAbs(plane, alpha=gain, beta=offset) for plane, (gain, offset) in ranged])

    @cached_property
    def planes_scale(self) -> float:
        return self._scale_within(_PLANES_AREAS)

    def patch(self, box: Array, size: tuple[int, int]) -> Array:
        """The BGR pixels of a full-size `box`, resampled to `size` (width, height). The image's edge repeats."""
        step_x, step_y = (box[2] - box[0]) / size[0], (box[3] - box[1]) / size[1]
        # Bilinear sampling aliases beyond a factor of two, so large boxes read a halved image.
        level = int(np.clip(np.log2(max(min(step_x, step_y), 1.0)), 0, np.log2(min(self.width, self.height))))
        factor = 0.5**level
        to_source = np.array(
            [
                [step_x * factor, 0, (box[0] + step_x / 2) * factor - 0.5],
                [0, step_y * factor, (box[1] + step_y / 2) * factor - 0.5],
            ]
        )
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(self.halved(level), to_source, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)

    def halved(self, times: int) -> Array:
        """The BGR image at half its size, that many times over. An odd last row or column is left out."""
        if times == 0:
            return self.image
        return self.view(("halved", times), lambda: _halve(self.halved(times - 1)))

    def _scale_within(self, areas: dict[int, int]) -> float:
        area = self.width * self.height
        fitting = (1 / reduction for reduction, most in areas.items() if area <= most * reduction**2)
        return next(fitting, (max(areas.values()) / area) ** 0.5)

    def _size_at(self, scale: float) -> tuple[int, int]:
        return max(1, round(self.width * scale)), max(1, round(self.height * scale))


class LazyFrame(Frame):
    """A decoded frame of `size` whose BGR `image` is made only if someone asks for it.

    `decoded` gives the decoder's own planes of brightness, blue and red, each at any size, or None if it has none.
    """

    def __init__(
        self,
        size: tuple[int, int],
        convert: Callable[[], Array],
        decoded: Callable[[], Sequence[Array] | None],
        timestamp: float,
    ) -> None:
        self._convert, self._decoded = convert, decoded
        self._begin(*size, timestamp)

    @cached_property
    def image(self) -> Array:  # type: ignore[override]
        return self._convert()

    @cached_property
    def thumbnail(self) -> Array:
        return shrink_to(self.planes[0], self._size_at(self.thumbnail_scale)).copy()

    @cached_property
    def planes(self) -> Array:
        if (decoded := self._decoded()) is None:
            return super().planes
        return np.stack([shrink_to(plane, self._size_at(self.planes_scale)) for plane in decoded])


def as_bgr(image: Any) -> Array:
    """Check a BGR, BGRA or grey `uint8` image and return it as contiguous H x W x 3. Alpha is ignored."""
    if not isinstance(image, np.ndarray):
        raise InputError(f"frame: got {type(image).__name__}; expected a BGR or grey uint8 array")
    if image.dtype != np.uint8:
        raise InputError(f"frame: dtype is {image.dtype}; expected uint8, with values from 0 to 255")
    if image.ndim not in (2, 3) or image.shape[2:] not in ((), (1,), (3,), (4,)) or image.size == 0:
        raise InputError(f"frame: shape is {image.shape}; expected height x width (grey), x 3 (BGR) or x 4 (BGRA)")
    if max(image.shape) > MAX_SIDE:
        raise InputError(f"frame: size is {image.shape[1]}x{image.shape[0]}; the limit is {MAX_SIDE} pixels a side")
    image = np.ascontiguousarray(image)
    if image.shape[2:] == (4,):
        return cv2.cvtColor(image, cv2.COLOR_BGRA2BGR)
    return image if image.shape[2:] == (3,) else cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)


def shrink(image: Array, scale: float) -> Array:
    """Resize by `scale` <= 1. Exact halvings and one bilinear step are much quicker than general area averaging."""
    return shrink_to(image, (max(1, round(image.shape[1] * scale)), max(1, round(image.shape[0] * scale))))


def shrink_to(image: Array, size: tuple[int, int]) -> Array:
    """`shrink` to a width and height."""
    while image.shape[1] >= 2 * size[0] and image.shape[0] >= 2 * size[1]:
        image = _halve(image)
    return image if size == image.shape[1::-1] else cv2.resize(image, size, interpolation=cv2.INTER_LINEAR)


def _halve(image: Array) -> Array:
    height, width = image.shape[0] // 2, image.shape[1] // 2
    return cv2.resize(image[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
