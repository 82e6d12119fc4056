"""Positive examples: crops around the labelled objects, and the best window on each."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from mot.boxes import Array, centres, from_centres, heights, iou, sizes
from mot.detectors.dpm.detector import SMALLEST_HEIGHT
from mot.detectors.dpm.model import Component, Model
from mot.detectors.dpm.pyramid import Level, Pyramid, Windows, Workspace
from mot.learning.detector.vectors import Vectors
from mot.learning.labelled_images import LabelledImage
from mot.progress import Progress
from mot.vision.frame import Frame
from mot.vision.hog import hog

_MARGIN = 0.4  # Around an object, in its longer side: room for context, for shifts and for other scales.
_MAX_CROP_SCALE = 2.4  # An object's largest size, in model sizes. Parts can see no more detail than twice.
_MAX_SMALL_COPY_SCALE = 1.6
_NEAR_BEST_OVERLAP = 0.85
_LEAST_OVERLAP = 0.4


@dataclass(frozen=True, eq=False)
class Crop:
    """BGR pixels around one object, and its box in them."""

    image: Array
    box: Array


@dataclass(frozen=True, eq=False)
class Positive:
    """The best window on a crop, as the first component of pair number `pair` would see it.

    `box` is the labelled box in that window's units. `shifts` and `totals` are those of `Windows`.
    """

    pair: int
    features: Array
    shifts: Array
    totals: Array
    box: Array


def cut_crops(
    images: Sequence[LabelledImage], boxes: Sequence[Array], object_height: float, seed: int, progress: Progress
) -> list[Crop]:
    """Two crops for each of each image's `boxes`: as it is, and a small mirrored copy that stands for far objects."""
    generator, crops = np.random.default_rng(seed), []
    least, most = np.log([min(SMALLEST_HEIGHT, object_height), _MAX_SMALL_COPY_SCALE * object_height])
    for done, (image, own_boxes) in enumerate(zip(images, boxes, strict=True), 1):
        pixels = image.load() if len(own_boxes) else np.zeros(0)
        for box in own_boxes:
            crop = _crop(pixels, box)
            if crop is not None:
                crops.append(_at_most(crop, _MAX_CROP_SCALE * object_height))
                crops.append(_mirrored(_at_most(crop, np.exp(generator.uniform(least, most)))))
        progress("Cutting out the objects", done, len(images))
    return crops


def warped_cells(crop: Crop, component: Component, cell: int) -> Array:
    """The features of a crop stretched so that its object fills the component's box, in the root's shape."""
    window = from_centres(centres(crop.box), sizes(crop.box) / component.object_size * (component.size + 2))
    patch = Frame(crop.image).patch(window, tuple((component.size + 2) * cell))
    return np.pad(hog(patch, cell)[1:-1, 1:-1], ((0, 0), (0, 0), (0, 1)))


def best_window(
    crop: Crop, model: Model, vectors: Vectors, min_overlap: float, workspace: Workspace
) -> Positive | None:
    """The latent step: the component, level, place and shifts that score best among those that fit the box."""
    pyramid, best = Pyramid(crop.image), None
    nearest = [round(model.level_of(height / float(heights(crop.box)))) for height in model.object_heights]
    # Where boxes have another shape than the model's, as on a new camera, no window reaches the usual overlap.
    attainable = max(_shape_overlap(crop.box, component) for component in model.components)
    needed = max(_LEAST_OVERLAP, min(min_overlap, _NEAR_BEST_OVERLAP * attainable))
    for number in range(min(nearest) - 1, max(nearest) + 2):
        level = Level(model, pyramid, number, workspace)
        for index, component in enumerate(model.components):
            roots = level.roots(component, -np.inf)
            roots = roots[iou(level.boxes(component, roots), crop.box) >= needed]
            windows = level.with_parts(component, roots, np.full(len(component.parts), -np.inf))
            if len(windows) and (best is None or windows.scores.max() > best.totals[-1]):
                best = _positive(
                    crop, level, model, index, windows[windows.scores.argmax(axis=0, keepdims=True)], vectors
                )
    return best


def _positive(crop: Crop, level: Level, model: Model, index: int, window: Windows, vectors: Vectors) -> Positive:
    place, shifts = window.places[0], window.shifts[0]
    box = level.in_window_units(model.components[index], place, crop.box)
    features = vectors.of_window(level, model.components, index, place, shifts)
    if index % 2:
        box, shifts = np.array([1 - box[2], box[1], 1 - box[0], box[3]]), shifts * [-1, 1]
    return Positive(index // 2, features, shifts, window.totals[0], box)


def _shape_overlap(box: Array, component: Component) -> float:
    ratio = sizes(box) / component.object_size
    return float(ratio.min() / ratio.max())


def _crop(image: Array, box: Array) -> Crop | None:
    """None for a box that lies outside its image."""
    margin = _MARGIN * sizes(box).max()
    x1, y1 = np.maximum(box[:2] - margin, 0).astype(int)
    x2, y2 = np.maximum(box[2:] + margin, 0).astype(int)
    inside = (centres(box) >= 0).all() and (centres(box) < image.shape[1::-1]).all()
    return Crop(image[y1:y2, x1:x2], box - [x1, y1, x1, y1]) if inside else None


def _at_most(crop: Crop, height: float) -> Crop:
    old_size = np.array(crop.image.shape[1::-1])
    size = np.maximum(np.round(old_size * min(1.0, height / heights(crop.box))), 1).astype(int)
    image = cv2.resize(crop.image, tuple(size), interpolation=cv2.INTER_AREA)
    return Crop(image, crop.box * np.tile(size / old_size, 2))


def _mirrored(crop: Crop) -> Crop:
    (x1, y1, x2, y2), width = crop.box, crop.image.shape[1]
    return Crop(cv2.flip(crop.image, 1), np.array([width - x2, y1, width - x1, y2]))
