"""Scanning chosen pyramid levels of one image, across threads."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

from mot.boxes import Array, areas, clip
from mot.detectors.dpm.model import Model
from mot.detectors.dpm.pyramid import Level, Pyramid, Workspace, octave_chains, walk_chain
from mot.detectors.dpm.suppression import suppress
from mot.errors import InputError
from mot.records import Detections
from mot.vision.frame import Frame

Item = TypeVar("Item")
Result = TypeVar("Result")
_Block = tuple[Array, Array, int]
"""The boxes, scores and level number of one component's windows on one level."""

_MAX_USEFUL_THREADS = 8  # The largest level is about a quarter of the work.


class Workers:
    """Threads, each with its own `Workspace`. They end when this object is collected."""

    def __init__(self, threads: int | None = None) -> None:
        if threads is not None and threads < 1:
            raise InputError(f"threads: is {threads}; give 1 or more")
        self.count = threads or min(_usable_cores(), _MAX_USEFUL_THREADS)
        self.workspace = Workspace()
        self._pool = ThreadPoolExecutor(self.count, "mot-detector") if self.count > 1 else None

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """The results in the order of `items`, however the threads shared them."""
        return list((self._pool.map if self._pool else map)(function, items))


def scan(model: Model, image: Array, levels: range, workers: Workers) -> tuple[Detections, Array]:
    """The objects on some levels of a BGR image, best first, and the level of each."""
    chains = workers.map(partial(_scan_chain, model, Pyramid(image), workers.workspace), octave_chains(model, levels))
    return _best_of(model, [block for chain in chains for block in chain], image)


def scan_regions(
    model: Model, frame: Frame, plan: list[tuple[int, Array]], threshold: float, workers: Workers
) -> Detections:
    """The objects in some boxes of a frame, each box at one level, best first."""
    searches = workers.map(partial(_scan_region, model, frame, threshold, workers.workspace), plan)
    return _best_of(model, [block for search in searches for block in search], frame.image)[0]


def _best_of(model: Model, blocks: list[_Block], image: Array) -> tuple[Detections, Array]:
    if not blocks:
        return Detections.empty(), np.zeros(0, np.int64)
    all_boxes, all_scores, numbers = zip(*blocks, strict=True)
    boxes, scores = np.concatenate(all_boxes), np.concatenate(all_scores)
    if model.reporting.clip:
        boxes = clip(boxes, image.shape[1], image.shape[0])
    real = np.flatnonzero(areas(boxes) > 0)
    kept, voted = suppress(boxes[real], scores[real], model.reporting)
    found_levels = np.repeat(numbers, list(map(len, all_scores)))[real[kept]]
    return Detections(voted, scores[real[kept]], np.zeros(len(kept), np.int64)), found_levels


def _scan_chain(model: Model, pyramid: Pyramid, workspace: Workspace, chain: list[int]) -> list[_Block]:
    blocks = []
    for level in walk_chain(model, pyramid, chain, workspace):
        for component in model.components:
            windows = level.search(component, model.reporting.threshold)
            if len(windows):
                blocks.append((level.boxes(component, windows), windows.scores, level.number))
    return blocks


def _scan_region(
    model: Model, frame: Frame, threshold: float, workspace: Workspace, task: tuple[int, Array]
) -> list[_Block]:
    """Any level is searched as one of the first octave in a halved image, where parts share the root's gradients."""
    number, region = task
    halvings = max(0, number // model.levels_per_octave)
    source, step = frame.halved(halvings), 2**halvings
    height, width = source.shape[:2]
    left, top, right, bottom = np.minimum((region / step).round(), (width, height) * 2).astype(int).tolist()
    if right <= left or bottom <= top:
        return []
    crop = Pyramid(np.ascontiguousarray(source[top:bottom, left:right]))
    level = Level(model, crop, number - halvings * model.levels_per_octave, workspace)
    edges, blocks = (left == 0, top == 0, right == width, bottom == height), []
    for component in model.components:
        windows = level.search(component, threshold, edges=edges)
        if len(windows):
            blocks.append((np.add(level.boxes(component, windows), (left, top) * 2) * step, windows.scores, number))
    return blocks


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
