"""The untrained models: one with every cue at zero, and the crude one that training starts from."""

from collections.abc import Mapping, Sequence

import numpy as np

from mot.boxes import Array
from mot.learning.score.design.cues import CUES, LAST_CUES, TREE_CUES
from mot.learning.score.design.knots import KNOTS
from mot.tracking.default.model import NEED_A_FRAME, PICTURE_SCORES, DefaultModel
from mot.tracking.default.settings import MotionSettings
from mot.tracking.score import WHEN, Score
from mot.tracking.trees import Trees

_FIRST_RULES: Mapping[str, tuple[float, Mapping[str, tuple[Sequence[float], Sequence[float]]]]] = {
    "active": (-3.0, {"joint_odds": ((-4, 12), (0, 12)), "detection_trust": ((0, 1), (0, 0.4))}),
    "occluded": (-3.5, {"joint_odds": ((-4, 12), (0, 12)), "detection_trust": ((0, 1), (0, 0.6))}),
    "birth": (-1.0, {"hits": ((1, 3), (0, 0.7)), "usual_belief": ((0, 1), (0, 1))}),
    "return": (-1.0, {}),
    "exchange": (-1.0, {}),
    "crossing": (-1.0, {}),
    "show_detected": (1.0, {}),
    "show_missed": (1.0, {"missed": ((0, 0.6), (0, -2))}),
    "survive": (1.0, {"missed": ((0, 4), (0, -2))}),
}


def blank_model(has_frames: bool, *, is_exploring: bool = False) -> DefaultModel:
    """Every score with its cues and knots, and all weights zero."""
    scores = {name: Score({}) for name in CUES if has_frames or name not in ("exchange", *PICTURE_SCORES)}
    for name, cues in TREE_CUES.items() if has_frames else ():
        scores[name] = Score({}, trees=Trees(tuple(cues), np.zeros((1, 1, 3)), np.zeros((1, 2))))
    return with_every_cue(DefaultModel(scores, MotionSettings()), has_frames, is_exploring=is_exploring)


def with_every_cue(model: DefaultModel, has_frames: bool, *, is_exploring: bool = False) -> DefaultModel:
    """The same scores, with a flat curve for each cue that they may use and were not trained with."""
    scores = {}
    for name, score in model.scores.items():
        terms = _terms(name) if has_frames and not is_exploring else CUES[name]
        cues = {term: term.partition(WHEN)[0] for term in terms}
        scores[name] = score.with_cues(
            {term: KNOTS[cue] for term, cue in cues.items() if has_frames or NEED_A_FRAME.isdisjoint(term.split(WHEN))}
        )
    return model.with_scores(**scores)


def directions(name: str, score: Score) -> Array:
    """The sign that each weight of the score called `name` must keep; 0 where it is free."""
    ways = {"+": 1, "-": -1, "?": 0}
    signs = [
        (1 if knot < 0 else -1) if (way := _terms(name).get(cue, "?")) == "^" else ways[way]
        for cue, knots in score.knots.items()
        for knot in knots[:-1]
    ]
    return np.array([*signs, 0])


def _terms(name: str) -> dict[str, str]:
    return {**CUES[name], **LAST_CUES.get(name, {})}


def first_model() -> DefaultModel:
    """A tracker that goes by the measured odds alone: good enough to meet what the first round learns from."""
    scores = {
        name: Score.from_curves(*_FIRST_RULES.get(name, (0.0, {}))) for name in CUES if name not in PICTURE_SCORES
    }
    return DefaultModel(scores, MotionSettings())
