"""Several crops of a frame on one canvas, and the way back for the boxes found there."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from mot.boxes import Array, centres, sizes
from mot.detectors.neural.canvas import PADDING_GREY
from mot.records import Detections
from mot.vision.frame import Frame

_GUTTER = 8  # Pixels of the canvas between two crops.
_EDGE = 3  # A box that ends this near to where a crop cuts the frame shows only a part of something.


class Crop(NamedTuple):
    """A box of the frame, to be shown `scale` times as large."""

    region: Array
    scale: float

    @property
    def size(self) -> tuple[int, int]:
        width, height = np.maximum(sizes(self.region) * self.scale + 1e-6, 1).astype(int).tolist()
        return width, height


@dataclass(frozen=True, eq=False)
class Mosaic:
    """Each crop, with its corner on the canvas."""

    pieces: list[tuple[Crop, tuple[int, int]]]

    @classmethod
    def of(cls, crop: Crop) -> Self:
        return cls([(crop, (0, 0))])

    def extent(self, stride: int, most: tuple[int, int]) -> tuple[int, int]:
        """The least canvas that holds them, in whole strides."""
        corners = np.array([np.add(corner, crop.size) for crop, corner in self.pieces])
        across, down = np.ceil(corners.max(axis=0) / stride).astype(int).tolist()
        return min(across * stride, most[0]), min(down * stride, most[1])

    def draw(self, frame: Frame, size: tuple[int, int]) -> Array:
        canvas = np.full((size[1], size[0], 3), PADDING_GREY, np.uint8)
        for crop, (left, top) in self.pieces:
            width, height = crop.size
            canvas[top : top + height, left : left + width] = frame.patch(crop.region, crop.size)
        return canvas

    def to_frame(self, found: Detections, frame: Frame) -> list[Detections]:
        """Each crop's whole objects, in the frame's pixels. A box may pass the frame's own edge."""
        middle, parts = centres(found.xyxy), []
        for crop, corner in self.pieces:
            place = np.concatenate([corner, np.add(corner, crop.size)])
            is_inside = ((middle >= place[:2]) & (middle < place[2:])).all(axis=1)
            cuts_frame = np.concatenate([crop.region[:2] >= 1, crop.region[2:] <= (frame.width - 1, frame.height - 1)])
            is_cut = (((found.xyxy - place) * [1, 1, -1, -1] < _EDGE) & cuts_frame).any(axis=1)
            whole = found[is_inside & ~is_cut]
            step = np.tile(sizes(crop.region) / crop.size, 2)
            xyxy = (whole.xyxy - np.tile(corner, 2)) * step + np.tile(crop.region[:2], 2)
            parts.append(replace(whole, xyxy=xyxy))
        return parts


class _Room(NamedTuple):
    canvas: int
    left: int
    top: int
    width: int
    height: int


def pack(crops: list[Crop], size: tuple[int, int]) -> list[Mosaic]:
    """Guillotine packing on canvases of `size`, the tallest crop first. Each crop must fit on one."""
    mosaics: list[Mosaic] = []
    rooms: list[_Room] = []
    for (width, height), crop in sorted(((crop.size, crop) for crop in crops), key=lambda pair: -pair[0][1]):
        fitting = [room for room in rooms if room.width >= width and room.height >= height]
        if fitting:
            room = min(fitting, key=lambda room: (room.canvas, room.width * room.height))
            rooms.remove(room)
        else:
            room = _Room(len(mosaics), 0, 0, *size)
            mosaics.append(Mosaic([]))
        mosaics[room.canvas].pieces.append((crop, (room.left, room.top)))
        across, down = width + _GUTTER, height + _GUTTER
        rooms.append(room._replace(left=room.left + across, width=room.width - across, height=height))
        rooms.append(room._replace(top=room.top + down, height=room.height - down))
    return mosaics
