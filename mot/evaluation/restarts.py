"""The supervised protocol of the VOT challenge: a tracker that loses its target is started again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.single.base import SingleTracker
from mot.vision.frame import Frame

RESTART_DELAY = 5
BURN_IN = 10
START_NOISE = 0.1


@dataclass(frozen=True)
class Stretch:
    """The overlaps in the frames after one start. If it `failed`, the last of them is zero."""

    overlaps: Array
    failed: bool


def run_with_restarts(
    create: Callable[[], SingleTracker], frames: Sequence[Frame], truth: Array, noise: np.random.Generator | None = None
) -> list[Stretch]:
    """Track until the overlap is zero, then start a new tracker five frames later, and so on to the end.

    With `noise`, each start's box is off by up to a tenth of its size, in position and in size.
    """
    stretches, resume = [], 0
    visible = np.asarray(np.isfinite(truth).all(axis=1))
    while len(starts := resume + np.flatnonzero(visible[resume:])):
        first, tracker = int(starts[0]), create()
        tracker.start(frames[first], truth[first] if noise is None else perturbed(truth[first], noise))
        overlaps, resume = [], len(truth)
        for index in range(first + 1, len(truth)):
            box = tracker.track(frames[index])
            if visible[index]:
                overlaps.append(float(boxes.iou(box, truth[index])))
                if overlaps[-1] == 0:
                    resume = index + RESTART_DELAY
                    break
        stretches.append(Stretch(np.array(overlaps), failed=overlaps[-1:] == [0]))
    return stretches


def perturbed(box: Array, noise: np.random.Generator) -> Array:
    shift, growth = noise.uniform(-START_NOISE, START_NOISE, (2, 2)) * boxes.sizes(box)
    return boxes.from_centres(boxes.centres(box) + shift, boxes.sizes(box) + growth)


def accuracy(stretches: Sequence[Stretch]) -> float:
    """The mean overlap while tracking, without the ten frames from each start; 0 if none are left."""
    counted = np.concatenate([one.overlaps[BURN_IN - 1 : -1 if one.failed else None] for one in stretches])
    return float(counted.mean()) if len(counted) else 0.0


def expected_overlap(stretches: Sequence[Stretch], lengths: range) -> float:
    """The mean overlap to expect over N frames with no restart, averaged over the N in `lengths`.

    A failed stretch goes on with zeros. One that the sequence's end cut short counts only as far as it goes.
    """
    overlaps = np.zeros((len(stretches), lengths.stop))
    for row, one in zip(overlaps, stretches, strict=True):
        row[: len(one.overlaps)] = one.overlaps[: lengths.stop]
        row[len(one.overlaps) :] = 0 if one.failed else np.nan
    means = (overlaps.cumsum(axis=1) / np.arange(1, lengths.stop + 1))[:, np.array(lengths) - 1]
    known = np.isfinite(means).any(axis=0)
    return float(np.nanmean(means[:, known], axis=0).mean()) if known.any() else float("nan")
