"""Which parts of which pyramid levels a pass searches."""

import cv2
import numpy as np

from mot.boxes import Array, areas, centres, clip, from_centres, heights
from mot.detectors.dpm.model import Model
from mot.detectors.search import SearchRegions, merge_regions
from mot.vision.frame import Frame

_TARGET_OCTAVES = 0.3  # Searched on each side of a target's own size.
_SEARCH_OCTAVES = 0.6  # An object answers over about this range, so a search may take one level of it in each turn.
_SWEEP_OCTAVES = 2  # Between the levels of one step of the sweep.
_MIN_MOTION = 0.12  # The share of an object's box that must be motion.
_CONTEXT = 1.0  # Cells around a window, for its features' normalisation and its parts' shifts.
_OVERHEAD = 150  # What a region costs however small it is, in cells.
_MOST_REGIONS = 48  # On one level. With more, their hull is searched.


def plan_regions(model: Model, levels: range, frame: Frame, search: SearchRegions) -> list[tuple[int, Array]]:
    """Pairs of a level and a box of the frame, the largest levels first."""
    whole = np.array([0.0, 0.0, frame.width, frame.height])
    stride = max(1, round(_SEARCH_OCTAVES * model.levels_per_octave))
    sweep_stride = _SWEEP_OCTAVES * model.levels_per_octave
    own_levels = _own_levels(model, levels, search.targets)
    plan = []
    for level in levels:
        is_swept = search.sweep is not None and (level - search.sweep * _step(sweep_stride, stride)) % sweep_stride == 0
        if search.is_all_new or is_swept:
            plan.append((level, whole))
            continue
        near = np.abs(own_levels - level) <= _TARGET_OCTAVES * model.levels_per_octave
        places = from_centres(centres(search.targets[near]), 2 * search.slack[near, None])
        if search.motion is not None and (level - search.turn) % stride == 0:
            places = np.vstack(
                [places, _places_of_motion(model, level, search.motion, search.usual, frame.thumbnail_scale)]
            )
        if len(places):
            plan += [(level, region) for region in _regions_around(model, level, places, frame)]
    return plan


def _step(period: int, least: int) -> int:
    """The first step from `least` up that comes to every level in turn."""
    return next(step for step in range(least, least + period + 1) if np.gcd(step, period) == 1)


def _own_levels(model: Model, levels: range, xyxy: Array) -> Array:
    """The level, unrounded, at which each box is the model's size."""
    octaves = np.log2(np.maximum(heights(xyxy), 1) / np.mean(model.object_heights))
    return np.clip(octaves * model.levels_per_octave, levels.start, levels.stop - 1)


def _places_of_motion(model: Model, level: int, motion: Array, usual: Array | None, scale: float) -> Array:
    """Boxes around the centres at which an object of this level would cover enough of the motion, and is `usual`."""
    size = model.components[0].object_size * model.cell / model.scale(level) * scale
    width, height = np.maximum(size.round(), 1).astype(int).tolist()
    needed = _MIN_MOTION * width * height
    is_usual, tall = np.ones((1, 1), bool), size[1] / scale
    if usual is not None:
        is_usual = (usual[..., 0] <= tall) & (tall <= usual[..., 1])
    if not is_usual.any() or cv2.countNonZero(motion) < needed:
        return np.zeros((0, 4))
    covered = cv2.boxFilter(motion, cv2.CV_32S, (width, height), normalize=False, borderType=cv2.BORDER_CONSTANT)
    allowed = cv2.resize(is_usual.view(np.uint8), motion.shape[::-1], interpolation=cv2.INTER_NEAREST)
    wanted = (covered >= needed) & allowed
    outlines, _ = cv2.findContours(wanted, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    rectangles = np.reshape([cv2.boundingRect(outline) for outline in outlines], (-1, 4))
    return np.column_stack([rectangles[:, :2], rectangles[:, :2] + rectangles[:, 2:]]) / scale


def _regions_around(model: Model, level: int, places: Array, frame: Frame) -> Array:
    """The parts of the frame that hold every window whose centre is in one of the N x 4 `places`."""
    cell = model.cell / model.scale(level)
    reach = (np.max([component.size for component in model.components], axis=0) / 2 + _CONTEXT) * cell
    regions = clip(places + np.concatenate([-reach, reach]), frame.width, frame.height)
    regions = regions[areas(regions) > cell**2]
    if len(regions) > _MOST_REGIONS:
        return np.concatenate([regions[:, :2].min(axis=0), regions[:, 2:].max(axis=0)])[None]
    return merge_regions(regions, _OVERHEAD * cell**2)[0]
