"""What each wrong answer costs, which sets the thresholds of the default preset's scores."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from mot.boxes import Array
from mot.learning.score.examples import Examples

_STIRRED, _STILL, _MOVED = 0.12, 0.3, 0.5  # Sizes that a target has travelled.
_BARE = 0.15  # A share of foreground.
_FEW_HITS = 3
_MOSTLY = 0.5
_DEEP = 0.6  # The hidden share of a part. A box that lacks less is often just a narrow one.


class Mistake(IntEnum):
    """What a box is on, if it should not be confirmed or reported. Examples with frames have it as their `mistake`."""

    NOTHING = 0
    NOTHING_IN_AN_EMPTY_CLIP = 1  # There it is surely no target that the labels left out.
    PART = 2  # Of a target that has a better box.
    LOOSE = 3  # Its own target, which it fits badly.
    AWAITED = 4  # A target whose ID is waiting for it, so that a second one would be a switch.


@dataclass(frozen=True)
class Stakes:
    """Factors on the cost of a wrong answer with frames, by the situation.

    A wrong no: in the `first` scan, which has no background to go by; and to a target that comes back as a `part`.
    The rest need a fixed camera. A wrong no: to a target that has `moved`, and will soon be gone; and to one that has
    moved with its foreground for a `steady` run of scans. Neither is for blobs, as water and shadows move too.
    A wrong yes: to static `clutter`, which would stay; and to a `second` ID that a few more scans would have ruled out.
    """

    first: float = 1.0
    moved: float = 1.0
    steady: float = 1.0
    clutter: float = 1.0
    second: float = 1.0
    part: float = 1.0

    def __call__(self, examples: Examples) -> Array:
        cues = examples.cues
        if "hidden_part" in cues and "brightness_gap" in cues:  # Pairs, with frames.
            return np.where((examples.label > 0) & (cues["hidden_part"] > _DEEP), self.part, 1).astype(np.float32)
        if "mistake" not in cues or "foreground" not in cues:
            return np.ones(len(examples.label), np.float32)
        travel, is_known, is_fixed = cues["travel"], cues["hits"] > _FEW_HITS, ~np.isnan(cues["foreground"])
        is_steady = is_known & (cues["foreground"] >= _BARE) & (travel > _STIRRED)
        of_no = np.interp(travel, (_STIRRED, _MOVED), (1, self.moved)) * np.where(is_steady, self.steady, 1)
        of_no = np.where(is_fixed & (cues["blob_share"] < _MOSTLY), of_no, 1)
        of_no = np.where(cues["looks"] > 1, of_no, self.first)
        is_second = is_fixed & ~is_known & np.isin(cues["mistake"], (Mistake.PART, Mistake.AWAITED))
        is_still = is_fixed & (is_known | (cues["foreground"] < _BARE)) & (travel < _STILL)
        is_clutter = is_still & np.isin(cues["mistake"], (Mistake.NOTHING, Mistake.NOTHING_IN_AN_EMPTY_CLIP))
        of_yes = np.where(is_second, self.second, np.where(is_clutter, self.clutter, 1))
        return np.where(examples.label > 0, of_no, of_yes).astype(np.float32)


@dataclass(frozen=True)
class Question:
    """`yes_weight` is the cost of a wrong no against that of a wrong yes; through the bias, it sets the threshold.

    `with_frames` scales it: an own tracker makes waiting cheaper, and a box likelier to be right.
    `caution` scales that of `FitSettings`. Whether hidden people are labelled is a convention, which a few frames show.
    With frames, `mistakes` weigh the wrong examples of an episode against its others, before episodes are made to count
    alike. `stakes` apply after that, so they hold even where all of an episode's examples are of one kind.
    """

    regularisation: float
    yes_weight: float
    caution: float = 1.0
    with_frames: float = 1.0
    mistakes: Mapping[Mistake, float] = field(default_factory=dict)
    stakes: Stakes = Stakes()

    def costs(self, examples: Examples, has_frames: bool) -> Array:
        return np.where(examples.label > 0, self.yes_weight * self.with_frames**has_frames, 1) * self.stakes(examples)

    def weighed(self, examples: Examples) -> Examples:
        if "mistake" not in examples.cues:
            return examples
        costs = np.array([self.mistakes.get(mistake, 1.0) for mistake in Mistake])
        wrong = costs[examples.cues["mistake"].astype(np.int64)]
        return examples._replace(weight=examples.weight * np.where(examples.label > 0, 1, wrong))


_FALSE_BIRTHS = {Mistake.NOTHING_IN_AN_EMPTY_CLIP: 2.0, Mistake.PART: 2.0, Mistake.AWAITED: 4.0}
_FALSE_REPORTS = {Mistake.NOTHING_IN_AN_EMPTY_CLIP: 2.0, Mistake.LOOSE: 0.3}

EXPLORING: Mapping[str, Question] = {
    "box": Question(3e-4, 2.0),
    "active": Question(1e-4, 1.0, with_frames=1.1),
    "occluded": Question(2e-4, 1.5),
    "birth": Question(5e-4, 1.0, with_frames=2.0, mistakes=_FALSE_BIRTHS),
    "show_detected": Question(3e-4, 1.2, with_frames=2.3, mistakes=_FALSE_REPORTS),
    "show_missed": Question(5e-4, 1.0, caution=0.03, with_frames=1.3),
    "return": Question(1e-3, 0.5),
    "exchange": Question(1e-3, 0.7),
    "crossing": Question(4e-4, 2.5),
    "survive": Question(1e-3, 10.0),
}
"""For the weights that gather examples when training from nothing. With no stakes, they start more false tracks."""
QUESTIONS: Mapping[str, Question] = {
    **EXPLORING,
    "occluded": replace(EXPLORING["occluded"], stakes=Stakes(part=25)),
    "birth": replace(EXPLORING["birth"], stakes=Stakes(first=0.33, moved=4, steady=3, clutter=6, second=4)),
    "show_detected": replace(EXPLORING["show_detected"], stakes=Stakes(first=8, moved=4)),
}
