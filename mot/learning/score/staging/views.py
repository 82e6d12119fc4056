"""The same footage from another camera: mirrored, turned, panning, closer, or in another light."""

from dataclasses import replace

import cv2
import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.learning.score.clips import Clip
from mot.learning.score.staging.editing import painted, with_boxes

_LEAST_VISIBLE = 0.3
_PAN_REACH, _PAN_PERIOD = 0.25, (3.0, 8.0)  # A share of the picture, and seconds.
_DIM_GAINS, _DIM_BLURS = (0.3, 0.5), (0.004, 0.008)  # The second are shares of the height.
_PAN_ZOOM = 0.12
_CLOSE_SHARE, _CLOSE_ZOOM = (0.6, 1.0), (1.2, 3.5)  # How much of the picture the target should fill; the zoom's limits.
_LIGHT_TIME, _LIGHT_GAINS = 0.7, (0.75, 1.3)  # Seconds between two changes, and the range of their gains.


def mirrored(clip: Clip, generator: np.random.Generator) -> Clip:
    assert clip.size is not None
    width = clip.size[0]
    moved = with_boxes(clip, lambda table: table.xyxy[:, [2, 1, 0, 3]] * [-1, 1, -1, 1] + [width, 0, width, 0])
    return painted(moved, lambda image, _: cv2.flip(image, 1))


def turned(clip: Clip, generator: np.random.Generator) -> Clip:
    """On its side or upside down, where a detector is as unsure as it is of a view from above."""
    assert clip.size is not None
    width, height = clip.size
    if generator.random() < 0.5:
        moved = with_boxes(clip, lambda table: table.xyxy[:, [0, 3, 2, 1]] * [1, -1, 1, -1] + [0, height, 0, height])
        return painted(moved, lambda image, _: cv2.flip(image, 0))
    moved = with_boxes(clip, lambda table: table.xyxy[:, [1, 0, 3, 2]])
    return painted(replace(moved, size=(height, width)), lambda image, _: cv2.transpose(image))


def dimmed(clip: Clip, generator: np.random.Generator) -> Clip:
    """Dark, pale and blurred, as at night."""
    assert clip.size is not None
    gain, blur = generator.choice(_DIM_GAINS), generator.choice(_DIM_BLURS) * clip.size[1]
    paling = gain * (0.3 * np.eye(3) + 0.7 / 3)
    return painted(clip, lambda image, _: cv2.transform(cv2.GaussianBlur(image, (0, 0), blur), paling))


def panned(clip: Clip, generator: np.random.Generator) -> Clip:
    """The camera turns to and fro, and zooms."""
    if clip.size is None:
        return clip
    size, last = np.array(clip.size), max(moment.number for moment in clip.moments)
    phases = 2 * np.pi * np.arange(last + 1)[:, None] / clip.fps / generator.uniform(*_PAN_PERIOD, 3)
    zoom = 1 / (1 - _PAN_REACH) + _PAN_ZOOM * (1 + np.sin(phases[:, 2:]))
    shift = -(zoom - 1) * size * (1 + np.sin(phases[:, :2]) * [1, 0.4]) / 2
    return _zoomed(clip, zoom, shift)


def close_up(clip: Clip, generator: np.random.Generator) -> Clip:
    """A longer lens, pointed at a target. Large ones then come in at the edges, and detectors find their parts."""
    if clip.size is None or len(clip.truth) == 0:
        return clip
    size, sample = np.array(clip.size), clip.truth.xyxy[generator.integers(len(clip.truth))]
    zoom = np.clip(generator.uniform(*_CLOSE_SHARE) * (size / boxes.sizes(sample)).min(), *_CLOSE_ZOOM)
    shift = np.clip(size / 2 - zoom * boxes.centres(sample), (1 - zoom) * size, 0)
    count = max(moment.number for moment in clip.moments) + 1
    return _zoomed(clip, np.full((count, 1), zoom), np.tile(shift, (count, 1)))


def _zoomed(clip: Clip, zoom: Array, shift: Array) -> Clip:
    """By a row of each for each frame number."""
    assert clip.size is not None
    moved = with_boxes(clip, lambda table: table.xyxy * zoom[table.frame] + np.tile(shift[table.frame], 2))
    truth, found = (
        replace(table, xyxy=boxes.clip(table.xyxy, *clip.size))[
            boxes.share_inside(table.xyxy, *clip.size) > _LEAST_VISIBLE
        ]
        for table in (moved.truth, moved.detections)
    )
    return painted(
        replace(moved, truth=truth, detections=found),
        lambda image, number: cv2.warpAffine(
            image, np.column_stack([zoom[number] * np.eye(2), shift[number]]), clip.size
        ),
    )


def in_changing_light(clip: Clip, generator: np.random.Generator) -> Clip:
    """Every colour changes again and again, as under flashing lights or when a camera goes to infrared."""
    spells = int(clip.moments[-1].time / _LIGHT_TIME) + 1
    colour = generator.choice([0.0, 0.5, 1.0], (spells, 1, 1))
    mixes = generator.uniform(*_LIGHT_GAINS, (spells, 3, 1)) * (colour * np.eye(3) + (1 - colour) / 3)
    spell = {moment.number: int(moment.time / _LIGHT_TIME) for moment in clip.moments}
    return painted(clip, lambda image, number: cv2.transform(image, mixes[spell[number]]))
