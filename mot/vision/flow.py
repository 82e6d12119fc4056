"""Optical flow between consecutive frames, and what it says about a box."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import cv2
import numpy as np

from mot.boxes import Array
from mot.vision.colour import kernel_histograms
from mot.vision.frame import WORKING_AREA, Frame
from mot.vision.torso import torso_steps

MAGNITUDE_BINS = 10
ANGLE_BINS = 8

_MIN_SIDE = 32  # DIS needs room for its patches at the coarsest scale.
_PATCH_STRIDE, _DESCENT_STEPS = 5, 8  # Coarser than the fastest preset, and enough for a camera's motion.
_SLOWEST, _FASTEST = 0.005, 1.0  # The range of the magnitude bins, in image heights a second.


@dataclass(frozen=True)
class Flow:
    """From an earlier frame, whose `Frame.reduced_grey` was `before`, to `frame`."""

    before: Array
    frame: Frame

    @classmethod
    def between(cls, before: Array | None, frame: Frame) -> Self | None:
        """None if the two cannot be compared."""
        if before is None or before.shape != frame.reduced_grey.shape or min(before.shape) < _MIN_SIDE:
            return None
        return cls(before, frame)

    @cached_property
    def field(self) -> Array:
        """`field[y, x]` is the motion, in its own pixels, of what was at the full-size position (x, y) / `scale`."""
        return dense_flow(self.before, self.frame.reduced_grey, _reduction(self.before))

    @property
    def scale(self) -> float:
        return self.frame.reduced_scale / _reduction(self.before)

    def follow(self, xyxy: Array, in_front: Array, expected: Array, reach: Array) -> tuple[Array, Array]:
        """N x 4 boxes moved with their torsos, and the scatter of that motion. Those `in_front` may hide others.

        Each is sought within its `reach`, in pixels, of its `expected` step in x and y.
        """
        scale, greys = self.frame.reduced_scale, (self.before, self.frame.reduced_grey)
        shifts, scatter = torso_steps(*greys, xyxy * scale, in_front, expected * scale, reach * scale)
        return xyxy + np.tile(shifts / scale, 2), scatter / scale

    def motion_bins(self, interval: float) -> Array:
        """Each pixel's bin over log magnitude and angle, for flow that took `interval` seconds."""
        magnitude, angle = cv2.cartToPolar(self.field[..., 0], self.field[..., 1])
        speed = np.maximum(magnitude / np.float32(interval * len(self.field)), _SLOWEST)
        rung = np.minimum(np.log(speed / _SLOWEST) * (MAGNITUDE_BINS / np.log(_FASTEST / _SLOWEST)), MAGNITUDE_BINS - 1)
        # Sectors are centred on the axes, along which most targets move. What stands still has no direction.
        sector = (angle * (ANGLE_BINS / (2 * np.pi)) + 0.5).astype(np.uint8) % ANGLE_BINS
        rung = rung.astype(np.uint8)
        return rung * np.uint8(ANGLE_BINS) + sector * (rung > 0)

    def histograms(self, bins: Array, xyxy: Array) -> Array:
        """N x 80 histograms of `motion_bins` inside N x 4 boxes."""
        return kernel_histograms(bins, np.ascontiguousarray(xyxy * self.scale), MAGNITUDE_BINS * ANGLE_BINS)


def dense_flow(previous_grey: Array, grey: Array, reduction: int) -> Array:
    """OpenCV's DIS flow at the size of its inputs over `reduction`, which is 1 or 2. H x W x 2."""
    solver = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
    solver.setFinestScale(1)
    solver.setPatchStride(_PATCH_STRIDE)
    solver.setGradientDescentIterations(_DESCENT_STEPS)
    if reduction == 1:
        return solver.calc(previous_grey, grey, None)
    height, width = grey.shape[0] // 2, grey.shape[1] // 2
    halves = (
        cv2.resize(image[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
        for image in (previous_grey, grey)
    )
    return solver.calc(*halves, None)


def _reduction(grey: Array) -> int:
    return 2 if grey.size > WORKING_AREA / 3 else 1
