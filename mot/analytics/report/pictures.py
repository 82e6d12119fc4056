"""The report's still pictures, as data addresses: thumbnails, the empty background and the heat map."""

import base64

import cv2
import numpy as np

from mot.analytics.answers.heat_map import Background, HeatMap
from mot.analytics.answers.snapshots import clarity
from mot.boxes import Array, centres, from_centres, sizes
from mot.io.tables.table import BoxTable

_THUMBNAIL_SIZE = np.array([80, 120])
_THUMBNAIL_CONTEXT = 1.15
_THUMBNAIL_CANDIDATES = 50
_JPEG_QUALITY = 80


class Thumbnails:
    """One picture for each track, cut from the frame where it is large, whole and least covered."""

    def __init__(self, table: BoxTable, rows_of_tracks: dict[int, Array], size: tuple[int, int]) -> None:
        self.addresses: dict[int, str] = {}
        self._wanted: dict[int, dict[int, Array]] = {}
        for identity, rows in rows_of_tracks.items():
            candidates = rows[:: len(rows) // _THUMBNAIL_CANDIDATES + 1]
            best = max(candidates, key=lambda row: _clarity(table, row, size))
            self._wanted.setdefault(int(table.frame[best]), {})[identity] = table.xyxy[best]

    def add(self, number: int, image: Array) -> None:
        for identity, box in self._wanted.get(number, {}).items():
            self.addresses[identity] = _address(_cut_out(image, box), "jpeg")


def background_address(background: Background) -> str:
    return _address(background.image(), "jpeg")


def heat_address(heat: HeatMap) -> str:
    return _address(heat.layer()[0], "png")


def _clarity(table: BoxTable, row: int, size: tuple[int, int]) -> float:
    rows = table.rows(table.frame[row])
    return float(clarity(table.xyxy[rows], size)[row - rows.start])


def _window_around(box: Array) -> Array:
    return _THUMBNAIL_SIZE * _THUMBNAIL_CONTEXT * (np.maximum(sizes(box), 1) / _THUMBNAIL_SIZE).max()


def _cut_out(image: Array, box: Array) -> Array:
    window = _window_around(box)
    corners = from_centres(centres(box), window).round().astype(int)
    patch = image[max(corners[1], 0) : max(corners[3], 0), max(corners[0], 0) : max(corners[2], 0)]
    if patch.size == 0:
        return np.zeros((*_THUMBNAIL_SIZE[::-1], 3), np.uint8)
    fitted = np.maximum(np.array(patch.shape[1::-1]) * (_THUMBNAIL_SIZE / window).min(), 1).round().astype(int)
    return cv2.resize(
        patch, fitted.tolist(), interpolation=cv2.INTER_AREA if len(patch) > fitted[1] else cv2.INTER_CUBIC
    )


def _address(image: Array | None, kind: str) -> str:
    options = [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY] if kind == "jpeg" else []
    return f"data:image/{kind};base64,{base64.b64encode(cv2.imencode(f'.{kind}', image, options)[1]).decode()}"
