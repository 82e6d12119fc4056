"""Where training starts (section 5.2): the roots' shapes, which way each example faces, and the first parts."""

from dataclasses import replace

import cv2
import numpy as np

from mot.boxes import Array, sizes
from mot.detectors.dpm.model import DEPTH, Component, mirror
from mot.learning.detector.settings import TrainingSettings

RESTING_DEFORMATION = (0.03, 0.0, 0.03, 0.0)

_OBJECT_SIDES = (3, 24)  # In cells.
_FACING_ITERATIONS = 20
_FIRST_PART_STRENGTH = 0.1
_PLACEMENT_PASSES = 10
_ENERGY_LEFT_UNDER_A_PART = 0.1


def blank_roots(boxes: Array, settings: TrainingSettings) -> list[Component]:
    """A root of zeros for each of equal groups of N x 4 boxes, from the narrowest to the widest."""
    aspects = np.sort(np.divide(*sizes(boxes).T))
    groups = np.array_split(aspects, min(settings.components, len(aspects)))
    rows = int(np.clip(round(np.sqrt(settings.object_cells / np.median(aspects))), *_OBJECT_SIDES))
    roots = []
    for group in groups:
        object_size = np.array([np.clip(rows * np.median(group), *_OBJECT_SIDES), rows])
        size = np.round(object_size).astype(int) + 2 * settings.context
        half = object_size / size / 2
        roots.append(Component.rigid(np.zeros((size[1], size[0], DEPTH)), 0.0, np.append(0.5 - half, 0.5 + half)))
    return roots


def face_one_way(cells: Array, seed: int) -> Array:
    """Mirror some of N examples' features so that all look alike: two-means, with each centre the other's mirror."""
    lopsided = (cells - mirror(cells)).reshape(len(cells), -1)
    direction = np.random.default_rng(seed).standard_normal(lopsided.shape[1]).astype(np.float32)
    # Vertical gradients fall in one of two bins, so all examples share some lopsidedness that says nothing of facing.
    lopsided -= lopsided.mean(axis=0)
    for _ in range(_FACING_ITERATIONS):
        direction = np.sign(lopsided @ direction) @ lopsided
    return np.where((lopsided @ direction < 0)[:, None, None, None], mirror(cells), cells)


def add_parts(component: Component, settings: TrainingSettings) -> Component:
    """Parts over the strongest positive weights of the root, as faint copies of it at twice the resolution."""
    enlarged = cv2.resize(component.root, tuple(2 * component.size), interpolation=cv2.INTER_CUBIC)
    side = min(settings.part_side, *enlarged.shape[:2])
    anchors = _cover((np.maximum(enlarged, 0) ** 2).sum(axis=2), side, settings.parts)
    return replace(
        component,
        parts=_FIRST_PART_STRENGTH * np.stack([enlarged[y : y + side, x : x + side] for x, y in anchors]),
        anchors=anchors,
        deformation=np.tile(RESTING_DEFORMATION, (settings.parts, 1)),
        box=np.vstack([np.zeros((2 * settings.parts, 4)), component.box[-1]]),
        gains=np.zeros(settings.parts),
    )


def _cover(energy: Array, side: int, count: int) -> Array:
    """The corners of `count` squares: each in turn moves to the most energy that the others leave."""
    corners: dict[int, tuple[int, int]] = {}
    for part in list(range(count)) * _PLACEMENT_PASSES:
        corners.pop(part, None)
        left = energy.copy()
        for x, y in corners.values():
            left[y : y + side, x : x + side] *= _ENERGY_LEFT_UNDER_A_PART
        sums = np.lib.stride_tricks.sliding_window_view(left, (side, side)).sum(axis=(2, 3))
        row, column = divmod(int(sums.argmax()), sums.shape[1])
        corners[part] = column, row
    return np.array([corners[part] for part in range(count)])
