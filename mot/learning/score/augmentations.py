"""Making a clip into one of another frame rate, pace, shape of target or detector, so that a score meets them all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from mot import boxes
from mot.boxes import Array
from mot.evaluation.rules import choose_rules
from mot.io.tables.table import BoxTable
from mot.learning.score.clips import Clip, ClipFrame
from mot.learning.score.staging.editing import Staging, spells
from mot.learning.score.staging.nuisances import deserted, with_nuisances, with_torsos
from mot.learning.score.staging.situations import behind_an_occluder, in_turn, with_pauses
from mot.learning.score.staging.views import close_up, dimmed, in_changing_light, mirrored, panned, turned

_DROP_TIME = 0.3  # Seconds for which a detection stays dropped.
_DROP_CELL = 2.0  # Detections are dropped by place, in columns this many typical heights wide.
_LEAST_VISIBLE = 0.2
_JUNK_OVERLAP = 0.1
_JUNK_QUANTILE = 0.8  # A better false alarm is often a target that nobody labelled.
_SCALES: dict[str, Callable[[Array], Array]] = {
    "none": np.ones_like,
    "margin": lambda chance: logit(chance.clip(0.01, 0.999)) / 2,
    "percent": lambda chance: 100 * chance,
}


@dataclass(frozen=True)
class Augmentation:
    """How to change a clip.

    fps: about the frame rate to come down to. haste: how many times faster everything happens.
    scan_interval: about the seconds between two scans of the detector.
    drop: the share of detections lost. cut: the share of the lowest scores removed, as a user might.
    scale: one of `_SCALES`, for the scores.
    size: factors on every box's width and height. is_sideways: x and y change places.
    empty: the share of an episode, from its start, in which only the false alarms are left.
    is_perfect: the labels themselves are the detections.
    staging: what is then made of the episode's footage.
    """

    fps: float = np.inf
    haste: float = 1.0
    scan_interval: float = 0.0
    drop: float = 0.0
    cut: float = 0.0
    scale: str | None = None
    no_size: bool = False
    size: tuple[float, float] = (1.0, 1.0)
    is_sideways: bool = False
    empty: float = 0.0
    is_perfect: bool = False
    staging: tuple[Staging, ...] = ()

    def scan_every(self, clip: Clip) -> int:
        return max(round(clip.fps * self.scan_interval), 1)

    def applied(self, clip: Clip, generator: np.random.Generator) -> Clip:
        clip = clip.part(slice(None, None, max(round(clip.fps / self.fps), 1)))
        if self.is_perfect:
            labels = clip.truth[choose_rules(clip.truth).counted(clip.truth) & (clip.truth.visibility > _LEAST_VISIBLE)]
            clip = replace(clip, detections=replace(labels, confidence=np.ones(len(labels)), class_id=0 * labels.id))
        if len(clip.detections):
            clip = replace(clip, detections=self._spoiled(clip, generator))
        if self.size != NONE.size or self.is_sideways:
            truth, found = self._reshaped(clip.truth), self._reshaped(clip.detections)
            size = clip.size[::-1] if clip.size and self.is_sideways else clip.size
            clip = replace(clip.without_frames(), size=size, truth=truth, detections=found)
        moments = [moment._replace(time=moment.time / self.haste) for moment in clip.moments]
        return replace(clip, moments=moments, fps=clip.fps * self.haste, size=None if self.no_size else clip.size)

    def staged(self, episode: Clip, generator: np.random.Generator) -> Clip:
        """After `applied`, for the part of the clip that is played."""
        for staging in self.staging:
            episode = staging(episode, generator)
        if not self.empty:
            return episode
        last = episode.moments[round(self.empty * (len(episode.moments) - 1))].number
        truth, found = episode.truth, episode.detections
        return replace(
            episode, truth=truth[truth.frame > last], detections=found[(found.frame > last) | _are_junk(episode)]
        )

    def _spoiled(self, clip: Clip, generator: np.random.Generator) -> BoxTable:
        found = clip.detections
        found = found[found.confidence >= np.quantile(found.confidence, self.cut)]
        found = found[~_dropped(found, self.drop, clip.moments, generator)]
        is_probability = ((found.confidence >= 0) & (found.confidence <= 1)).all()
        if self.scale == "none" or (self.scale and is_probability):
            found = replace(found, confidence=_SCALES[self.scale](found.confidence))
        return found

    def _reshaped(self, table: BoxTable) -> BoxTable:
        xyxy = boxes.from_centres(boxes.centres(table.xyxy), boxes.sizes(table.xyxy) * self.size)
        ignored = self._reshaped(table.ignored) if table.ignored else None
        return replace(table, xyxy=xyxy[:, [1, 0, 3, 2]] if self.is_sideways else xyxy, ignored=ignored)


NONE = Augmentation()
_SELDOM = Augmentation(scan_interval=0.18)
_OCCLUDED = Augmentation(fps=12, staging=(behind_an_occluder,))
WITH_FRAMES = (
    _SELDOM,
    _OCCLUDED,
    Augmentation(fps=12, staging=(panned,)),
    Augmentation(fps=12, staging=(in_turn,)),
    Augmentation(scan_interval=0.5),
    Augmentation(fps=5, drop=0.25, staging=(mirrored,)),
    Augmentation(fps=12, staging=(in_changing_light, with_torsos)),
    Augmentation(fps=12, staging=(with_pauses, with_torsos)),
)
"""Clips with frames take turns at these, and those without at the next."""
ROTATION = (
    Augmentation(fps=3),
    Augmentation(fps=10, drop=0.15, no_size=True),
    Augmentation(fps=5, scale="margin", is_sideways=True),
    _SELDOM,
    Augmentation(fps=10, size=(0.35, 1)),
    Augmentation(fps=10, cut=0.4, scale="none"),
    Augmentation(fps=7, haste=3, scale="percent"),
    Augmentation(fps=10, empty=1.0),
    Augmentation(fps=5, cut=0.3, no_size=True),
    Augmentation(fps=4, haste=4, size=(0.3, 0.3), cut=0.3),
    Augmentation(fps=1.5),
    _OCCLUDED,
    Augmentation(is_perfect=True, staging=(panned,)),
)


FOR_DETECTORS = (Augmentation(fps=10, staging=(turned,)), Augmentation(fps=8, staging=(dimmed,)))
"""A clip that a detector scans meets one of these in each round,"""
FOR_MOTION = (Augmentation(fps=10, staging=(with_nuisances,)), Augmentation(fps=10, staging=(dimmed, with_nuisances)))
"""... or of these, if that detector knows only motion."""
CLOSE_UP = Augmentation(fps=10, staging=(close_up,))
"""If it has targets, it meets this one too."""
HARD_FOR_MOTION = (Augmentation(fps=10, staging=(deserted, dimmed, with_nuisances)),) * 2
HARD_IF_EMPTY = (Augmentation(fps=12, staging=(mirrored,)),)
"""For the last round, and there for a clip in which a detector should find nothing."""


def _dropped(found: BoxTable, share: float, moments: Sequence[ClipFrame], generator: np.random.Generator) -> Array:
    """Real detectors miss in spells, so whole cells of place and time are dropped."""
    cell = spells(found, moments, _DROP_TIME, _DROP_CELL)
    return (generator.random(cell.max() + 1) < share)[cell]


def _are_junk(clip: Clip) -> Array:
    found, is_junk = clip.detections, np.zeros(len(clip.detections), bool)
    for moment in clip.moments:
        rows = found.rows(moment.number)
        labelled = np.vstack([table.xyxy[table.rows(moment.number)] for table in (clip.truth, clip.ignored)])
        shared = boxes.intersection(found.xyxy[rows, None], labelled).max(axis=1, initial=0)
        is_junk[rows] = shared <= _JUNK_OVERLAP * boxes.areas(found.xyxy[rows])
    if is_junk.any():
        is_junk &= found.confidence < np.quantile(found.confidence[is_junk], _JUNK_QUANTILE)
    return is_junk
