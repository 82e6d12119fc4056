"""Pixels that are not square, as many recorders store them."""

from dataclasses import dataclass, replace
from typing import TypeVar

import cv2
import numpy as np

from mot.boxes import Array
from mot.records import Detections, Tracks

Boxes = TypeVar("Boxes", Detections, Tracks)


@dataclass(frozen=True)
class PixelShape:
    """Between stored pixels, which are `aspect` times as wide as high, and square ones.

    Files and callers have the stored pixels; detectors, trackers and viewers get square ones. One side is stretched
    and neither is shrunk, so no detail is lost.
    """

    aspect: float = 1.0

    @property
    def stretch(self) -> Array:
        """The factors for x and y."""
        return np.array([max(self.aspect, 1.0), max(1 / self.aspect, 1.0)])

    def square_size(self, size: tuple[int, int]) -> tuple[int, int]:
        width, height = (self.stretch * size).tolist()
        return round(width), round(height)

    def square_image(self, image: Array) -> Array:
        if self.aspect == 1:
            return image
        across, down = self.stretch.tolist()
        return cv2.resize(image, None, fx=across, fy=down, interpolation=cv2.INTER_CUBIC)

    def square_height(self, height: float | None) -> float | None:
        return height if height is None or self.aspect >= 1 else height / self.aspect

    def to_square(self, boxes: Boxes) -> Boxes:
        return boxes if self.aspect == 1 else replace(boxes, xyxy=boxes.xyxy * np.tile(self.stretch, 2))

    def to_stored(self, boxes: Boxes) -> Boxes:
        return boxes if self.aspect == 1 else replace(boxes, xyxy=boxes.xyxy / np.tile(self.stretch, 2))


SQUARE = PixelShape()


def fitted(image: Array, size: tuple[int, int] | None) -> Array:
    """The image at a width and height."""
    return image if size in (None, image.shape[1::-1]) else cv2.resize(image, size, interpolation=cv2.INTER_AREA)
