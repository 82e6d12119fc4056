"""Drawing tracks over a frame."""

import colorsys

import cv2

from mot.boxes import Array, clip
from mot.records import Tracks
from mot.vision.frame import as_bgr

_GOLDEN_RATIO = (5**0.5 - 1) / 2  # Steps of this share of the colour wheel keep neighbouring IDs far apart.
_SATURATION = 0.75
_FONT = cv2.FONT_HERSHEY_SIMPLEX
_FONT_SCALE = 0.5
_REFERENCE_HEIGHT = 540  # Lines and letters grow in frames taller than this.
_LINE_WIDTH = 2
_INK = (0, 0, 0)


def colour_of(identity: int) -> tuple[int, int, int]:
    """The bright BGR colour of a track ID."""
    red, green, blue = colorsys.hsv_to_rgb(int(identity) * _GOLDEN_RATIO % 1, _SATURATION, 255)
    return round(blue), round(green), round(red)


def draw_tracks(image: Array, tracks: Tracks) -> Array:
    """A BGR copy of `image` with each track's box and ID."""
    canvas = as_bgr(image).copy()
    height, width = canvas.shape[:2]
    zoom = max(1.0, height / _REFERENCE_HEIGHT)
    boxes = clip(tracks.xyxy, width - 1, height - 1).round().astype(int).tolist()
    for (x1, y1, x2, y2), identity in zip(boxes, tracks.id.tolist(), strict=True):
        if x2 > x1 and y2 > y1:
            cv2.rectangle(canvas, (x1, y1), (x2, y2), colour_of(identity), round(_LINE_WIDTH * zoom))
            _draw_label(canvas, str(identity), (x1, y1), colour_of(identity), zoom)
    return canvas


def _draw_label(canvas: Array, text: str, corner: tuple[int, int], colour: tuple[int, int, int], zoom: float) -> None:
    (width, height), _ = cv2.getTextSize(text, _FONT, _FONT_SCALE * zoom, round(zoom))
    margin = round(_LINE_WIDTH * zoom)
    left, top = corner[0], max(0, corner[1] - height - 2 * margin)
    cv2.rectangle(canvas, (left, top), (left + width + 2 * margin, top + height + 2 * margin), colour, cv2.FILLED)
    origin = (left + margin, top + height + margin)
    cv2.putText(canvas, text, origin, _FONT, _FONT_SCALE * zoom, _INK, round(zoom), cv2.LINE_AA)
