"""Dense optical flow between consecutive frames, and what it says about a box."""

from dataclasses import dataclass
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
_MARGIN = 32  # Pixels of the field around what moves.
_PATCH_STRIDE, _DESCENT_STEPS = 5, 8  # Coarser than the fastest preset: `torso.py` refines what matters.
_SLOWEST, _FASTEST = 0.005, 1.0  # The range of the magnitude bins, in image heights a second.


@dataclass(frozen=True)
class Flow:
    """`field[y, x]` is the motion, in its own pixels, of the earlier image at full-size position (x, y) / `scale`.

    `before` is that image's `Frame.grey`.
    """

    field: Array
    scale: float
    before: Array
    frame: Frame

    @classmethod
    def between(cls, previous_grey: Array | None, frame: Frame, *, moving: Array | None = None) -> Self | None:
        """The flow from an earlier `Frame.grey` to `frame`, or None if the two cannot be compared.

        If only N x 4 boxes that are `moving` matter, the field is 0 away from them. `follow` still finds a small step.
        """
        if previous_grey is None or previous_grey.shape != frame.grey.shape or min(previous_grey.shape) < _MIN_SIDE:
            return None
        reduction = _reduction(frame.grey)
        if moving is not None:
            field = _flow_around(moving * frame.scale, previous_grey, frame.grey, reduction)
            return cls(field, frame.scale / reduction, previous_grey, frame)
        # The view holds on to the earlier image, so that its id cannot pass to another array.
        key = ("flow", id(previous_grey))
        _, field = frame.view(key, lambda: (previous_grey, dense_flow(previous_grey, frame.grey, reduction)))
        return cls(field, frame.scale / reduction, previous_grey, frame)

    def follow(self, xyxy: Array, in_front: Array) -> tuple[Array, Array]:
        """N x 4 boxes moved with their torsos, and the scatter of that motion. Those `in_front` may hide others."""
        scale = self.frame.scale
        shifts, scatter = torso_steps(self.before, self.frame.grey, self.field, xyxy * scale, in_front)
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


def _flow_around(xyxy: Array, previous_grey: Array, grey: Array, reduction: int) -> Array:
    field = np.zeros((len(grey) // reduction, grey.shape[1] // reduction, 2), np.float32)
    if len(xyxy):
        size = np.array(field.shape[1::-1])
        first = np.clip(xyxy[:, :2].min(axis=0) // reduction - _MARGIN, 0, np.maximum(size - 2 * _MARGIN, 0)).astype(
            int
        )
        last = np.clip(xyxy[:, 2:].max(axis=0) // reduction + _MARGIN, first + 2 * _MARGIN, size).astype(int)
        part = np.s_[first[1] * reduction : last[1] * reduction, first[0] * reduction : last[0] * reduction]
        before, after = (np.ascontiguousarray(image[part]) for image in (previous_grey, grey))
        field[first[1] : last[1], first[0] : last[0]] = dense_flow(before, after, reduction)
    return field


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
