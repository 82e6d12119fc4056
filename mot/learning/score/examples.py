"""The examples that a score is fitted to."""

from typing import NamedTuple, Self

import numpy as np

from mot.boxes import Array
from mot.tracking.score import Score


class Examples(NamedTuple):
    """N values of each of `cues`. `label` is +1 or -1, and `weight` how many examples each stands for."""

    cues: dict[str, Array]
    label: Array
    weight: Array

    def table(self, score: Score) -> Array:
        """The score's inputs x N, with NaN for the cues that need a frame if there was none."""
        unknown = np.full(len(self.label), np.nan)
        rows = [self.cues.get(name, unknown) for name in score.inputs]
        return np.array(rows, np.float64).reshape(-1, len(self.label))

    def sample(self, generator: np.random.Generator, most: int) -> Self:
        """At `most` this many of each label, which stand for the rest."""
        sides = [generator.permutation(side.nonzero()[0]) for side in (self.label > 0, self.label < 0)]
        rows = np.concatenate([side[:most] for side in sides])
        stands_for = np.where(self.label[rows] > 0, *(max(len(side) / most, 1) for side in sides))
        cues = {name: values[rows] for name, values in self.cues.items()}
        return type(self)(cues, self.label[rows], self.weight[rows] * stands_for)
