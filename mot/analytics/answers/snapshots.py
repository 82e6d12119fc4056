"""Each track's best picture: large, whole and uncovered."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from operator import itemgetter
from pathlib import Path

import cv2
import numpy as np

from mot.analytics.totals import Visit
from mot.atomic import atomic_path
from mot.boxes import Array, areas, centres, clip, from_centres, intersection, sizes
from mot.io.sources.pixels import PixelShape
from mot.records import Tracks
from mot.storage.state import Stateful

_EDGE = 0.01  # Of the frame. Detectors end a box at the edge, so one that comes this near is probably cut off.
_CUT_OFF = 0.3  # What such a box is worth, for each side that is cut.
_BEHIND = 0.3  # A box behind a target hides nothing, but shows a second target in its picture.
_LEAST_GAIN = 1.05  # A picture must be this much better to be cut out, so that few frames are converted.
_CONTEXT = 1.2
_JPEG_QUALITY = 90


def clarity(xyxy: Array, size: tuple[int, int]) -> Array:
    """How well each of a frame's N x 4 boxes shows its target. In front is whose feet are lower."""
    shares = xyxy / np.tile(size, 2)
    cut_sides = (shares[:, :2] < _EDGE).sum(axis=1) + (shares[:, 2:] > 1 - _EDGE).sum(axis=1)
    weights = np.where(xyxy[:, 3] >= xyxy[:, 3:], 1.0, _BEHIND) * ~np.eye(len(xyxy), dtype=bool)
    covered = (intersection(xyxy[:, None], xyxy) * weights).sum(axis=1) / np.maximum(areas(xyxy), 1)
    return np.sqrt(areas(clip(xyxy, *size))) * _CUT_OFF**cut_sides / (1 + covered) ** 4


class Snapshots(Stateful, tag="answers.snapshots"):
    """Holds a JPEG for each track that has not ended, with its clarity."""

    def __init__(self, size: tuple[int, int], pixel_aspect: float) -> None:
        self._size, self._aspect = size, pixel_aspect
        self._best: dict[int, tuple[float, Array]] = {}

    def add(self, tracks: Tracks, image: Callable[[], Array]) -> None:
        """`image` is called only if a picture is wanted of this frame."""
        scores = clarity(tracks.xyxy, self._size).tolist()
        for identity, box, score in zip(tracks.id.tolist(), tracks.xyxy, scores, strict=True):
            if score > _LEAST_GAIN * self._best.get(identity, (0.0,))[0]:
                window = clip(from_centres(centres(box), _CONTEXT * sizes(box)), *self._size)
                (left, top), (right, bottom) = np.floor(window[:2]).astype(int), np.ceil(window[2:]).astype(int)
                patch = PixelShape(self._aspect).square_image(image()[top:bottom, left:right])
                self._best[identity] = score, self._encoded(patch)

    def best(self, ids: Iterable[int]) -> tuple[float, Array] | None:
        """The clarity and the JPEG of the best picture of these IDs. A track outside the frame has none."""
        return max((self._best[one] for one in ids if one in self._best), key=itemgetter(0), default=None)

    def forget(self, ids: Iterable[int]) -> None:
        for identity in ids:
            self._best.pop(identity, None)

    def save(self, visit: Visit, folder: Path) -> Visit:
        """Write the visit's picture, and return the visit with its name."""
        ids = (visit.id, *visit.former_ids)
        if (best := self.best(ids)) is None:
            return visit
        self.forget(ids)
        with atomic_path(folder / f"{visit.id}.jpg") as temporary:
            temporary.write_bytes(best[1].tobytes())
        return replace(visit, picture=f"{visit.id}.jpg")

    def _encoded(self, patch: Array) -> Array:
        return cv2.imencode(".jpg", patch, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1]
