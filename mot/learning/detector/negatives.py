"""Hard negatives (section 4.3): where to look for them, and the bounded cache that holds them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import cv2
import numpy as np

from mot.boxes import Array, areas, heights, intersection, iou_matrix
from mot.detectors.dpm.model import Model, Reporting
from mot.detectors.dpm.pyramid import Level, Pyramid, Workspace, last_level, octave_chains, walk_chain
from mot.detectors.dpm.suppression import suppress
from mot.learning.detector.vectors import Vectors
from mot.learning.labelled_images import LabelledImage

MARGIN = -1.0
"""A negative that scores less than this has no effect on the SVM."""

_KEEP_ABOVE = -1.1  # Just outside the margin, so that a support vector is not dropped and found again each round.
_SHARE_KEPT_WHEN_FULL = 0.75
_MOST_ON_A_LEVEL = 4
_SPREAD = Reporting(max_overlap=0.6, max_cover=1.0)  # The few negatives of a level should be different things.
_ENLARGED_LEVEL = -4
_TURNED_AREA = 400 * 300
_MAX_LEVEL_AREA = 1920 * 1080
_MAX_IGNORED_COVER = 0.5
_SWALLOWED_SHARE = 0.8

Origin = tuple[int, ...]
"""Where a negative came from: view, level, component, the root's x and y, then the parts' shifts."""


@dataclass(frozen=True, eq=False)
class View:
    """An image to search, upright or turned upside down. `complete` says that every object in it has a box.

    Objects without a box are the hardest negatives of all, and ruin a model. Turned, an image shows the clutter of real
    scenes and no upright object. It is then also shrunk and searched enlarged, as a video of small objects would be.
    """

    image: LabelledImage
    turned: bool
    complete: bool

    def load(self) -> tuple[Pyramid, Array, Array]:
        """The pixels, and the objects' and the ignored boxes in them."""
        pixels = self.image.load()
        if not self.turned:
            return Pyramid(pixels), self.image.xyxy, self.image.ignored
        height, width = pixels.shape[:2]
        scale = min(1.0, math.sqrt(_TURNED_AREA / (width * height)))
        small = cv2.resize(pixels, Pyramid(pixels).size(scale), interpolation=cv2.INTER_AREA)
        objects, ignored = (
            scale * (boxes[:, [0, 3, 2, 1]] * [1, -1, 1, -1] + [0, height, 0, height])
            for boxes in (self.image.xyxy, self.image.ignored)
        )
        return Pyramid(cv2.flip(small, 0)), objects, ignored

    def levels(self, model: Model, pyramid: Pyramid) -> range:
        first = _ENLARGED_LEVEL
        if len(self.image.xyxy) and not self.turned:
            # Objects much smaller than any that has a label may well be there without one.
            level = math.floor(model.level_of(model.object_heights[1] / max(1.0, heights(self.image.xyxy).min())))
            first = max(first, min(0, level) if self.complete else level)
        affordable = math.ceil(model.level_of(math.sqrt(_MAX_LEVEL_AREA / (pyramid.width * pyramid.height))))
        return range(max(first, affordable), last_level(model, pyramid.width, pyramid.height) + 1)

    def is_background(self, boxes: Array, objects: Array, ignored: Array, max_overlap: float) -> Array:
        """Among incomplete labels, the only safe negative is a box that swallows a much smaller object."""
        apart: Any = (iou_matrix(boxes, np.concatenate([objects, ignored])) < max_overlap).all(axis=1)
        apart &= (intersection(boxes[:, None], ignored) <= _MAX_IGNORED_COVER * areas(boxes)[:, None]).all(axis=1)
        if self.turned or self.complete:
            return apart
        return apart & (intersection(boxes[:, None], objects) > _SWALLOWED_SHARE * areas(objects)).any(axis=1)


def views_of(images: Sequence[LabelledImage], complete_labels: bool) -> list[View]:
    """Both views of each image. A sequence's frames, and images with no box at all, count as completely labelled."""
    views = []
    for image in images:
        complete = complete_labels or isinstance(image.content, bytes) or len(image.xyxy) + len(image.ignored) == 0
        views += [View(image, False, complete), View(image, True, complete)]
    return views


@dataclass(frozen=True, eq=False)
class Miner:
    """Searches views with one model."""

    views: Sequence[View]
    model: Model
    vectors: Vectors
    max_overlap: float
    workspace: Workspace

    def search(self, number: int) -> list[tuple[Origin, Array]]:
        """The origins and features of the hardest few background windows on each level of a view."""
        view, found = self.views[number], []
        pyramid, objects, ignored = view.load()
        is_background = partial(view.is_background, objects=objects, ignored=ignored, max_overlap=self.max_overlap)
        for chain in octave_chains(self.model, view.levels(self.model, pyramid)):
            for level in walk_chain(self.model, pyramid, chain, self.workspace):
                origins = [(number, level.number, *where) for where in self._hardest(level, is_background)]
                found += [(origin, self._features(level, origin)) for origin in origins]
        return found

    def recall(self, origins: list[Origin]) -> list[tuple[Origin, Array]]:
        """The features of negatives that an earlier run found in one view."""
        pyramid, found, level = self.views[origins[0][0]].load()[0], [], None
        for origin in sorted(origins):
            if level is None or level.number != origin[1]:
                level = Level(self.model, pyramid, origin[1], self.workspace)
            found.append((origin, self._features(level, origin)))
        return found

    def _hardest(self, level: Level, is_background: Callable[[Array], Array]) -> Iterator[tuple[int, ...]]:
        for index, component in enumerate(self.model.components):
            windows = level.search(component, MARGIN)
            if len(windows):
                boxes = level.boxes(component, windows)
                rows = np.flatnonzero(is_background(boxes))
                for row in rows[suppress(boxes[rows], windows.scores[rows], _SPREAD, _MOST_ON_A_LEVEL)[0]]:
                    yield index, *windows.places[row].tolist(), *windows.shifts[row].ravel().tolist()

    def _features(self, level: Level, origin: Origin) -> Array:
        place, shifts = np.array(origin[3:5]), np.array(origin[5:], np.int64).reshape(-1, 2)
        return self.vectors.of_window(level, self.model.components, origin[2], place, shifts)


class Cache:
    """At most `capacity` negatives of one pair of components. Its last rows are lent to positives, to spare a copy."""

    def __init__(self, length: int, capacity: int, most_positives: int) -> None:
        self.origins: list[Origin] = []
        self.rows = np.empty((capacity + most_positives, length), np.float32)
        self._capacity, self._known = capacity, set[Origin]()

    def add(self, origin: Origin, features: Array, weights: Array) -> None:
        """When full, the easiest under `weights` make room."""
        if origin in self._known:
            return
        if len(self.origins) >= self._capacity:
            hardest = np.argsort(-self._scores(weights), kind="stable")
            self._keep(np.sort(hardest[: int(_SHARE_KEPT_WHEN_FULL * self._capacity)]))
        self.rows[len(self.origins)] = features
        self.origins.append(origin)
        self._known.add(origin)

    def reserve(self, origins: list[Origin]) -> None:
        """Become a cache of `origins`, whose `rows` the caller fills."""
        self.origins, self._known = origins, set(origins)

    def drop_easy(self, weights: Array) -> None:
        self._keep(np.flatnonzero(self._scores(weights) > _KEEP_ABOVE))

    def with_positives(self, positives: Sequence[Array]) -> tuple[Array, Array]:
        """The features and labels of an SVM problem."""
        count = len(self.origins)
        np.stack(positives, out=self.rows[count : count + len(positives)])
        return self.rows[: count + len(positives)], np.repeat([-1.0, 1.0], [count, len(positives)])

    def _scores(self, weights: Array) -> Array:
        return self.rows[: len(self.origins)] @ weights.astype(np.float32)

    def _keep(self, ascending_rows: Array) -> None:
        for new, old in enumerate(ascending_rows):
            self.rows[new] = self.rows[old]
        self.reserve([self.origins[row] for row in ascending_rows])
