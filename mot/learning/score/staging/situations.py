"""Situations that the footage lacks: pillars, pauses, and targets that use one spot in turn."""

from dataclasses import replace

import cv2
import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.io.tables.table import BoxTable
from mot.learning.score.clips import Clip
from mot.learning.score.staging.editing import in_order, joined, of_every_frame, painted, usual_view

_OCCLUDER_WIDTH = (0.4, 1.2)  # In the targets' usual extent across it.
_LEAST_VISIBLE = 0.3
_WIDE = 0.9  # Width for each unit of height.
_PAUSE = (2.0, 4.0)  # Seconds.
_TURNING_AFTER = (0.2, 1.2)  # Seconds after a target has left.
_CHANGED = 25  # Grey levels.


def behind_an_occluder(clip: Clip, generator: np.random.Generator) -> Clip:
    """A pillar or a gantry across the targets' way. Boxes keep their larger visible part, as detectors give it."""
    truth = clip.truth
    if len(truth) == 0:
        return clip
    ways = np.array([np.ptp(boxes.centres(truth.xyxy[rows]), axis=0) for rows in truth.rows_by_id().values()])
    axis, sample = int(ways.sum(axis=0).argmax()), truth.xyxy[generator.integers(len(truth))]
    half = generator.uniform(*_OCCLUDER_WIDTH) * boxes.sizes(sample)[axis] / 2
    bar = np.array([-1.0, -1, 1e5, 1e5])
    bar[[axis, axis + 2]] = boxes.centres(sample)[axis] + np.array([-half, half])
    colour = (generator.uniform(40, 190) + generator.uniform(-15, 15, 3)).tolist()
    corners = bar.round().astype(int).reshape(2, 2).tolist()
    # Whether a target is reported while it is hidden there is neither right nor wrong.
    bars = of_every_frame(clip, bar)
    ignored = BoxTable.from_tracks([]) if truth.ignored is None else truth.ignored
    hidden = replace(_visible_parts(truth, bar, axis), ignored=joined(ignored, bars))
    clip = replace(clip, truth=hidden, detections=_visible_parts(clip.detections, bar, axis))
    return painted(clip, lambda image, _: cv2.rectangle(image.copy(), *corners, colour, -1))


def with_pauses(clip: Clip, generator: np.random.Generator) -> Clip:
    """All stand still for a while. Wide targets also do from the first frame, as parked cars do and people do not."""
    count, held = len(clip.moments), np.ones(len(clip.moments), np.int64)
    held[np.array([0, generator.integers(count)])] = np.ceil(generator.uniform(*_PAUSE, 2) * clip.fps)
    width, height = boxes.sizes(clip.truth.xyxy).sum(axis=0)
    held[0] = held[0] if width >= _WIDE * height else 1
    return in_order(clip, np.repeat(np.arange(count), held))


def in_turn(clip: Clip, generator: np.random.Generator) -> Clip:
    """Soon after a target has left, the clip runs backwards. Those who come back are strangers in other colours."""
    numbers, truth = np.array([moment.number for moment in clip.moments]), clip.truth
    lasts = np.array([numbers.searchsorted(truth.frame[rows].max()) for rows in truth.rows_by_id().values()])
    turns = lasts + round(generator.uniform(*_TURNING_AFTER) * clip.fps) + 1
    if not (turns < len(numbers)).any() or not clip.has_frames:
        return clip
    turn = int(generator.choice(turns[turns < len(numbers)]))
    way = np.arange(max(turn - len(numbers) // 2, 0), turn)
    usual = usual_view(clip)
    clip = in_order(clip, np.concatenate([way, [turn], way[::-1]]))
    truth = clip.truth
    is_stranger = (truth.frame > len(way)) & ~np.isin(truth.id, truth.id[truth.rows(len(way) + 1)])
    strangers, tint = truth[is_stranger], generator.uniform(0.5, 1.6, 3)

    def recoloured(image: Array, number: int) -> Array:
        image = image.copy()
        for left, top, right, bottom in strangers.xyxy[strangers.rows(number)].clip(0).astype(int).tolist():
            part = image[top:bottom, left:right]
            is_target = np.abs(part - usual[top:bottom, left:right]).max(axis=2, initial=0) > _CHANGED
            part[is_target] = (part[is_target][:, [1, 2, 0]] * tint).clip(0, 255)
        return image

    renamed = replace(truth, id=truth.id + is_stranger * truth.id.max(initial=0))
    return painted(replace(clip, truth=renamed), recoloured)


def _visible_parts(table: BoxTable, bar: Array, axis: int) -> BoxTable:
    xyxy, low, high = table.xyxy.copy(), table.xyxy[:, axis], table.xyxy[:, axis + 2]
    before, after = np.minimum(high, bar[axis]) - low, high - np.maximum(low, bar[axis + 2])
    is_cut = np.minimum(before, after) < _LEAST_VISIBLE * (high - low)  # Otherwise it shows on both sides.
    xyxy[:, axis] = np.where(is_cut & (after > before), high - after, low)
    xyxy[:, axis + 2] = np.where(is_cut & (after <= before), low + before, high)
    return replace(table, xyxy=xyxy)[np.maximum(before, after) >= _LEAST_VISIBLE * (high - low)]
