"""What a detector may find and is no target: rain, insects, a clock, and parts of real targets."""

from dataclasses import replace

import cv2
import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.learning.score.clips import Clip
from mot.learning.score.staging.editing import painted, spells, taken, usual_view

_TORSO_TIME, _TORSO_CELL = 1.0, 2.0  # A spell lasts this many seconds, in a column this many typical heights wide.
_TORSO_SHARE, _WHOLE_TOO = 0.2, 0.6
_TORSO_HEIGHTS = (0.35, 0.6)


def deserted(clip: Clip, generator: np.random.Generator) -> Clip:
    """The view with nobody in it, under a sensor's noise."""
    usual = usual_view(clip)
    views = [cv2.add(usual.astype(np.uint8), generator.integers(0, 4, usual.shape, np.uint8)) for _ in range(7)]
    empty = replace(clip, truth=replace(clip.truth[:0], ignored=None), detections=clip.detections[:0])
    return painted(empty, lambda *_: views[generator.integers(len(views))])


def with_nuisances(clip: Clip, generator: np.random.Generator) -> Clip:
    """What changes and is no target: drops that last one frame, an insect at the lens, and a clock on the screen."""
    assert clip.size is not None
    size, unit = np.array(clip.size), min(clip.size) / 100
    drop, count = unit * generator.uniform((-3, 4), (3, 12)), int(generator.choice([0, 6, 15, 30]))
    insect, course, corner = (
        generator.random(2) * size,
        generator.uniform(0, 2 * np.pi),
        generator.random(2) * size * 0.5,
    )
    pace, radii = (
        unit * generator.uniform(10, 30),
        np.ceil(unit * generator.uniform((2, 1), (6, 3))).astype(int).tolist(),
    )
    light, scale = (generator.uniform(60, 200),) * 3, unit * generator.uniform(0.12, 0.3)

    second = int(generator.integers(60))

    def disturbed(image: Array, number: int) -> Array:
        nonlocal insect, course
        layer = np.zeros_like(image)
        for start in generator.random((count, 2)) * size:
            cv2.line(layer, start.astype(int).tolist(), (start + drop).astype(int).tolist(), light, int(0.5 * unit) + 1)
        course += generator.normal(0.3, 0.5)
        insect = (insect + pace * np.array([np.cos(course), np.sin(course)])) % (1.4 * size)
        cv2.ellipse(layer, insect.astype(int).tolist(), radii, np.degrees(course), 0, 360, light, -1)
        text = f"CAM 3  21:14:{(int(number / clip.fps) + second) % 60:02d}"
        cv2.putText(layer, text, corner.astype(int).tolist(), cv2.FONT_HERSHEY_SIMPLEX, scale, (255,) * 3, 2)
        return cv2.add(image, cv2.blur(layer, (3, 3)))

    return painted(clip, disturbed)


def with_torsos(clip: Clip, generator: np.random.Generator) -> Clip:
    """In spells, a recorded box is only the top of its target, or has a second box there."""
    found = clip.detections
    if len(found) == 0:
        return clip
    spell = spells(found, clip.moments, _TORSO_TIME, _TORSO_CELL)
    is_cut = (generator.random(spell.max() + 1) < _TORSO_SHARE)[spell] & (
        found.confidence >= np.median(found.confidence)
    )
    torsos = found.xyxy.copy()
    torsos[:, 3] -= (1 - generator.uniform(*_TORSO_HEIGHTS, spell.max() + 1)[spell]) * boxes.heights(torsos)
    is_whole_too = ~is_cut | (generator.random(len(found)) < _WHOLE_TOO)
    rows = np.concatenate([is_whole_too.nonzero()[0], is_cut.nonzero()[0]])
    xyxy = np.vstack([found.xyxy[is_whole_too], torsos[is_cut]])
    return replace(clip, detections=replace(taken(found, rows), frame=found.frame[rows], xyxy=xyxy))
