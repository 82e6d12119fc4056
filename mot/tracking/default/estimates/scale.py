"""What kind of number a detector's score is: a probability, a margin, one on a scale of its own, or none."""

from typing import Literal

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.storage.state import Stateful

Kind = Literal["probabilities", "margins", "on a scale of their own", "all equal"]

_MEMORY = 1024  # Scores.
_TOP_QUANTILE = 0.9
_PEAK_QUANTILE = 0.995
_LONG_TAIL, _NO_TAIL = 0.72, 0.85  # The top over the peak.
_TAIL_EXPONENT = 0.55
_USUAL_SCALE = 0.005  # Scores that all lie nearer to zero than this are neither probabilities nor margins.
_MAX_MARGIN = 12.0
_MAX_PROBABILITY = 1.001
_WEAK = 0.6
_PRIOR_COUNT = 4  # Pulls the ranks of the first few scores towards the middle.


Scale = tuple[bool, bool, bool, float, float]
"""As kernels read it: whether it has probabilities, margins or equal scores; its bottom; and its exponent.

Strength is the way from the bottom to the class's top, to the power of the exponent.
"""


class ScoreScale(Stateful, tag="score_calibration"):
    """All classes of a detector share its scale."""

    def __init__(self) -> None:
        self._recent = np.zeros(0)
        self._bottom = 0.0
        self._peak = 0.0
        self._exponent = 1.0
        self.kind: Kind = "probabilities"

    def ranks(self, scores: Array) -> Array:
        """Learn from one frame's scores, then return their ranks (0 to 1) among recent ones."""
        if len(scores) == 0:
            return scores
        self._recent = np.concatenate([self._recent, scores])[-max(_MEMORY, len(scores)) :]
        ranks, lowest, highest = _rank(self._recent, scores)
        self._bottom, self._peak = min(self._bottom, lowest), max(self._peak, highest, -lowest)
        self.kind = self._choose_kind(lowest, highest)
        self._exponent = self._choose_exponent(highest)
        return ranks

    def packed(self) -> Scale:
        kind = self.kind
        return (kind == "probabilities", kind == "margins", kind == "all equal", self._bottom, self._exponent)

    @property
    def boundedness(self) -> float:
        """1 if the scores crowd under a ceiling, as probabilities do, and 0 if they have a margin's long tail."""
        return (self._exponent - _TAIL_EXPONENT) / (1 - _TAIL_EXPONENT)

    def _choose_kind(self, lowest: float, highest: float) -> Kind:
        # Equal scores usually stand for "no score", but not one that looks like a low probability or margin.
        if lowest == highest and not (-1 < lowest < _WEAK and lowest != 0):
            return "all equal"
        if self._bottom < 0:
            return "margins" if _USUAL_SCALE < self._peak < _MAX_MARGIN else "on a scale of their own"
        return "probabilities" if _USUAL_SCALE < self._peak < _MAX_PROBABILITY else "on a scale of their own"

    def _choose_exponent(self, highest: float) -> float:
        """On a scale with a long tail, a middling score is good."""
        if self._bottom < 0:
            return _TAIL_EXPONENT
        if highest <= 1:
            return 1.0
        ordered = np.sort(self._recent)
        top, peak = (float(ordered[int(quantile * len(ordered))]) for quantile in (_TOP_QUANTILE, _PEAK_QUANTILE))
        crowding = (top / peak - _LONG_TAIL) / (_NO_TAIL - _LONG_TAIL) if peak > 1 else 1.0
        return _TAIL_EXPONENT + (1 - _TAIL_EXPONENT) * min(max(crowding, 0.0), 1.0)


@kernel
def _rank(recent: Array, scores: Array) -> tuple[Array, float, float]:
    """The scores' ranks among the `recent` ones, and the lowest and highest of those."""
    ranks = np.empty(len(scores))
    for index, score in enumerate(scores):
        below = 0
        for place in range(len(recent)):
            below += int(recent[place] < score) + int(recent[place] <= score)
        ranks[index] = (below + _PRIOR_COUNT) / (2 * (len(recent) + _PRIOR_COUNT))
    lowest = highest = recent[0]
    for value in recent:
        lowest, highest = min(lowest, value), max(highest, value)
    return ranks, lowest, highest
