"""Scanning chosen pyramid levels of one image, across threads."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

from mot.boxes import Array, areas, clip
from mot.detectors.dpm.model import Model
from mot.detectors.dpm.pyramid import Pyramid, Workspace, octave_chains, walk_chain
from mot.detectors.dpm.suppression import suppress
from mot.errors import InputError
from mot.records import Detections

Item = TypeVar("Item")
Result = TypeVar("Result")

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
    found = workers.map(partial(_scan_chain, model, Pyramid(image), workers.workspace), octave_chains(model, levels))
    rows = np.concatenate([np.zeros((0, 6)), *(block for blocks in found for block in blocks)])
    if model.reporting.clip:
        rows[:, :4] = clip(rows[:, :4], image.shape[1], image.shape[0])
    rows = rows[areas(rows[:, :4]) > 0]
    kept, boxes = suppress(rows[:, :4], rows[:, 4], model.reporting)
    return Detections(boxes, rows[kept, 4], np.zeros(len(kept), np.int64)), rows[kept, 5].astype(np.int64)


def _scan_chain(model: Model, pyramid: Pyramid, workspace: Workspace, chain: list[int]) -> list[Array]:
    """Blocks of rows `x1, y1, x2, y2, score, level`."""
    blocks = []
    for level in walk_chain(model, pyramid, chain, workspace):
        for component in model.components:
            windows = level.search(component, model.reporting.threshold)
            if len(windows):
                block = np.empty((len(windows), 6))
                block[:, :4], block[:, 4], block[:, 5] = level.boxes(component, windows), windows.scores, level.number
                blocks.append(block)
    return blocks


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
