"""Which parts of a frame a network sees in one scan, and how large."""

import math
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from mot.boxes import Array, clip, sizes
from mot.detectors.neural.mosaic import Crop, Mosaic, pack
from mot.detectors.search import SearchRegions, merge_regions
from mot.detectors.usual_sizes import places_of
from mot.vision.frame import Frame

STRIDE = 32  # The sides of a canvas are multiples of this.

# As shares of the shorter side of the network's input.
_BEST_SIZE = 0.27  # Of an object's longer side.
_SMALL_SIZE = 0.18  # An object that the overview shows smaller than this gets a crop of its own.
_LEAST_CONTEXT = 0.04

_CONTEXT = 0.25  # Around an object, as a share of its longer side.
_CANVASES = 2  # The most that one scan fills, apart from the sweep.
_SHRINKING = 0.87
_LEAST_GAIN = 1.3  # A crop must be this much larger than the overview to be worth its room.
_MOST_MOTION = 10  # Blobs in one scan; more take turns.
_MOST_CROPS = 64
_MIN_MOTION_PIXELS = 4
_LEAST_PART = 0.4  # Of the least usual height at its place.
_MOTION_GAP = np.ones((5, 3), np.uint8)
_FINEST_TILES = 0.5  # The scale of the sweep's smallest tiles,
_TILE_STEP = 2.5  # ... and the most by which one set of tiles is finer than the one before.
_TILE_OVERLAP = 0.25


class _Subjects(NamedTuple):
    """What there is to look at: each one's region with its context, and its longer side."""

    regions: Array
    lengths: Array


def plan_mosaics(frame: Frame, search: SearchRegions, size: tuple[int, int]) -> list[Mosaic]:
    """The canvases of one scan, for a network whose input has this `size`."""
    tiles = sweep_tiles((frame.width, frame.height), size)
    # A network that sees the frame well enough does best with its parts as they lie.
    if search.is_all_new or len(tiles) == 1:
        return [Mosaic.of(tile) for tile in tiles]
    # Motion cannot point to small newcomers while the camera moves.
    swept = search.sweep if search.background.is_steady else 1 + search.turn % (len(tiles) - 1)
    subjects = _subjects(frame, search, min(size))
    mosaics = _show(subjects, size, tiles[0]) if len(subjects.regions) else []
    has_overview = any(crop is tiles[0] for mosaic in mosaics for crop, _ in mosaic.pieces)
    return (
        mosaics
        if swept is None or (has_overview and swept % len(tiles) == 0)
        else [*mosaics, Mosaic.of(tiles[swept % len(tiles)])]
    )


def sweep_tiles(frame_size: tuple[int, int], size: tuple[int, int]) -> list[Crop]:
    """The whole frame and, if that shows it very small, ever finer sets of overlapping tiles."""
    whole = np.array([0.0, 0.0, *frame_size])
    fit = _fit(whole, size)
    tiles = [Crop(whole, fit)]
    steps = math.ceil(math.log(_FINEST_TILES / fit, _TILE_STEP)) if _LEAST_GAIN * fit < _FINEST_TILES else 0
    for scale in np.geomspace(fit, _FINEST_TILES, steps + 1)[1:].tolist():
        extent = np.minimum(np.divide(size, scale), frame_size)
        counts = np.ceil((frame_size - extent) / (extent * (1 - _TILE_OVERLAP))).astype(int) + 1
        starts = (np.linspace(0, room, count) for room, count in zip(frame_size - extent, counts, strict=True))
        tiles += [Crop(np.concatenate([corner, corner + extent]), scale) for corner in product(*starts)]
    return tiles


def _subjects(frame: Frame, search: SearchRegions, side: int) -> _Subjects:
    blobs = _blobs(search) / frame.thumbnail_scale
    if search.usual is not None:  # A blob may be several targets, or part of one.
        columns, rows = places_of(blobs, (frame.width, frame.height)).T
        blobs = blobs[sizes(blobs).max(axis=1) >= _LEAST_PART * search.usual[rows, columns, 0]]
    xyxy, slack = np.vstack([search.targets, blobs]), np.append(search.slack, np.zeros(len(blobs)))
    lengths = np.maximum(sizes(xyxy).max(axis=1), 1)
    margin = np.maximum(_CONTEXT * lengths, _LEAST_CONTEXT * side) + slack / 2
    regions = clip(xyxy + margin[:, None] * [-1, -1, 1, 1], frame.width, frame.height)
    in_view = sizes(regions).min(axis=1) >= 1
    return _Subjects(regions[in_view], lengths[in_view])


def _blobs(search: SearchRegions) -> Array:
    if search.motion is None:
        return np.zeros((0, 4))
    stats = cv2.connectedComponentsWithStats(cv2.morphologyEx(search.motion, cv2.MORPH_CLOSE, _MOTION_GAP))[2][1:]
    stats = stats[stats[:, cv2.CC_STAT_AREA] >= _MIN_MOTION_PIXELS]
    turns = max(1, math.ceil(len(stats) / _MOST_MOTION))
    stats = stats[search.turn % turns :: turns]
    return np.column_stack([stats[:, :2], stats[:, :2] + stats[:, 2:4]])


def _show(subjects: _Subjects, size: tuple[int, int], overview: Crop) -> list[Mosaic]:
    """The whole frame for large subjects, and crops for small ones, as near to their best size as room allows."""
    regions, lengths = subjects
    is_small = lengths * overview.scale < _SMALL_SIZE * min(size)
    if not is_small.any() or is_small.sum() > _MOST_CROPS:
        return [Mosaic.of(overview)]
    merged, owner = merge_regions(regions[is_small], 0.0)
    typical = np.exp(np.bincount(owner, np.log(lengths[is_small])) / np.bincount(owner))
    scales = np.minimum(_BEST_SIZE * min(size) / typical, [min(_fit(each, size), 1.0) for each in merged])
    while (is_worth := scales >= _LEAST_GAIN * overview.scale).any():
        crops = [Crop(region, scale) for region, scale in zip(merged[is_worth], scales[is_worth], strict=True)]
        if not (is_small.all() and is_worth.all()):
            crops.append(overview)
        if len(mosaics := pack(crops, size)) <= _CANVASES:
            return mosaics
        scales = scales * _SHRINKING
    return [Mosaic.of(overview)]


def _fit(region: Array, size: tuple[int, int]) -> float:
    return float((size / sizes(region)).min())
