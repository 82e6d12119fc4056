"""The learned score: a sum of one curve for each cue, and of trees over them all."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.storage.state import Stateful
from mot.tracking.trees import Trees

WHEN = " when "
"""Joins a cue to a condition, a cue from 0 to 1 that multiplies its curve: `overlap when sure`."""


class CueSource(Protocol):
    """Pairs or targets: anything with one value of each cue for each of its rows."""

    def __len__(self) -> int: ...

    def cue(self, name: str) -> Array: ...


def cue_table(source: CueSource, names: Sequence[str]) -> Array:
    """The named cues of every row, cues x rows. A source may have a quicker `table` of its own."""
    if hasattr(source, "table"):
        return source.table(tuple(names))
    return np.array([source.cue(name) for name in names], dtype=np.float64).reshape(len(names), len(source))


class _Curves(NamedTuple):
    """Curve C spans `starts[C]` to `starts[C + 1]`. It reads row `cue[C]` of a table, and `condition[C]` unless -1."""

    knots: Array
    heights: Array
    starts: Array
    cue: Array
    condition: Array


class Score(Stateful, tag="score"):
    """`bias` plus, for each cue, a curve that is linear between its knots and flat beyond them.

    This is the paper's dot product (Eq. 1) over the features of `ramps`; with knots 0 and 1 it is that very product.
    A cue that is NaN, such as a colour that was never seen, adds its curve's value at the middle knot.
    It may have `trees` too.
    """

    transient = ("inputs", "_curves", "_tree_rows", "_one_owner")

    def __init__(
        self, knots: Mapping[str, Sequence[float]], weights: Array | None = None, trees: Trees | None = None
    ) -> None:
        self.cues, self.trees = tuple(knots), trees
        self._knots = np.array([knot for curve in knots.values() for knot in curve], dtype=np.float64)
        self._starts = np.cumsum([0, *(len(curve) for curve in knots.values())])
        self.weights = np.zeros(len(self._knots) - len(self.cues) + 1) if weights is None else weights
        rises = np.split(self.weights[:-1], self._starts[1:] - np.arange(1, len(self.cues) + 1))[:-1]
        self._heights = np.concatenate([np.zeros(0), *(np.cumsum([0, *rise]) for rise in rises)])

    @classmethod
    def from_curves(cls, bias: float, curves: Mapping[str, tuple[Sequence[float], Sequence[float]]]) -> Self:
        """A score from each cue's knots and the curve's heights at them. A curve with a condition starts at 0."""
        for name, (knots, heights) in curves.items():
            if len(knots) < 2 or len(knots) != len(heights) or not (np.diff(knots) > 0).all():
                raise ValueError(f"the curve of {name} needs two or more rising knots, each with a height")
            if WHEN in name and heights[0] != 0:
                raise ValueError(f"the curve of {name} must start at the height 0")
        rises = [rise for _, heights in curves.values() for rise in np.diff(heights)]
        weights = np.array([*rises, bias + sum(heights[0] for _, heights in curves.values())], dtype=np.float64)
        if not np.isfinite(weights).all():
            raise ValueError("a weight is not a finite number")
        return cls({name: knots for name, (knots, _) in curves.items()}, weights)

    @property
    def bias(self) -> float:
        return float(self.weights[-1])

    @property
    def knots(self) -> dict[str, list[float]]:
        return {name: self._knots[self._span(index)].tolist() for index, name in enumerate(self.cues)}

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """Every cue and condition that it reads, once each."""
        of_curves = (part for name in self.cues for part in name.split(WHEN))
        return tuple(dict.fromkeys([*of_curves, *(self.trees.cues if self.trees else ())]))

    def __call__(self, source: CueSource) -> Array:
        """The score of each row."""
        return self.of_table(cue_table(source, self.inputs))

    def of_table(self, table: Array) -> Array:
        """The score of each row of an `inputs` x rows table."""
        totals = _sum_curves(table, *self._curves, self._one_owner, self.weights[-1:])[0]
        if self.trees:
            self.trees.add_to(totals, table, self._tree_rows)
        return totals

    def of_trees(self, table: Array) -> Array:
        """The trees' part of that."""
        totals = np.zeros(table.shape[1])
        if self.trees:
            self.trees.add_to(totals, table, self._tree_rows)
        return totals

    @property
    def parts(self) -> tuple[str, ...]:
        return (*self.cues, "trees") if self.trees else self.cues

    def shares(self, source: CueSource) -> Array:
        """What each of the `parts` adds to the score of each row, parts x rows."""
        count, table = len(self.cues), cue_table(source, self.inputs)
        shares = _sum_curves(table, *self._curves, np.arange(count), np.zeros(count))
        return np.vstack([shares, self.of_trees(table)]) if self.trees else shares

    def ramps(self, table: Array) -> Array:
        """Rows x features for an `inputs` x rows table, such that the curves' sum is `ramps @ weights`.

        Each feature rises from 0 to 1 between two knots, so small weights make smooth curves. The last is constant.
        """
        features = []
        for index, (cue, condition) in enumerate(zip(self._curves.cue, self._curves.condition, strict=True)):
            knots = self._knots[self._span(index)]
            values = np.where(np.isnan(table[cue]), knots[len(knots) // 2], table[cue])
            ramps = np.clip((values[:, None] - knots[:-1]) / np.diff(knots), 0, 1)
            weight = 1 if condition < 0 else np.nan_to_num(table[condition, :, None], nan=1)
            features.append((ramps * weight).astype(np.float32))
        return np.hstack([*features, np.ones((table.shape[1], 1), np.float32)])

    def with_weights(self, weights: Array) -> "Score":
        return Score(self.knots, np.asarray(weights, dtype=np.float64), self.trees)

    def with_trees(self, trees: Trees | None) -> "Score":
        return Score(self.knots, self.weights, trees)

    def with_cues(self, knots: Mapping[str, Sequence[float]]) -> "Score":
        """The same score, with a flat curve for each of these cues that it lacks."""
        wider = Score(self.knots | {name: curve for name, curve in knots.items() if name not in self.cues})
        return wider.with_weights(np.insert(self.weights, -1, wider.weights[len(self.weights) :])).with_trees(
            self.trees
        )

    def shifted(self, amount: float) -> "Score":
        """The same curves with `amount` added to the bias."""
        return self.with_weights(np.append(self.weights[:-1], self.bias + amount))

    def to_json(self) -> dict[str, Any]:
        curves = {
            name: {"knots": knots, "heights": (self._heights[self._span(index)].round(5) + 0.0).tolist()}
            for index, (name, knots) in enumerate(self.knots.items())
        }
        return {"bias": round(self.bias, 5), "cues": curves} | ({"trees": self.trees.to_json()} if self.trees else {})

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        curves = {name: (curve["knots"], curve["heights"]) for name, curve in stored["cues"].items()}
        score = cls.from_curves(stored["bias"], curves)
        score.trees = Trees.from_json(stored["trees"]) if "trees" in stored else None
        return score

    @cached_property
    def _curves(self) -> _Curves:
        return _curves_of([self], self.inputs)

    @cached_property
    def _one_owner(self) -> Array:
        return np.zeros(len(self.cues), np.int64)

    @cached_property
    def _tree_rows(self) -> Array:
        return _rows_of_trees(self, self.inputs)

    def _span(self, index: int) -> slice:
        return slice(self._starts[index], self._starts[index + 1])


class ScoreSet:
    """Several scores of the same rows. It gathers their cues once, which is most of the cost."""

    def __init__(self, scores: Mapping[str, Score]) -> None:
        self._names = tuple(scores)
        self._inputs = tuple(dict.fromkeys(name for score in scores.values() for name in score.inputs))
        self._curves = _curves_of(list(scores.values()), self._inputs)
        self._owners = np.repeat(np.arange(len(scores)), [len(score.cues) for score in scores.values()])
        self._biases = np.array([score.bias for score in scores.values()])
        self._trees = [
            (place, score.trees, _rows_of_trees(score, self._inputs))
            for place, score in enumerate(scores.values())
            if score.trees
        ]

    def __call__(self, source: CueSource) -> dict[str, Array]:
        table = cue_table(source, self._inputs)
        totals = _sum_curves(table, *self._curves, self._owners, self._biases)
        for place, trees, rows in self._trees:
            trees.add_to(totals[place], table, rows)
        return dict(zip(self._names, totals, strict=True))


def _rows_of_trees(score: Score, inputs: Sequence[str]) -> Array:
    return np.array([inputs.index(cue) for cue in (score.trees.cues if score.trees else ())], np.int64)


def _curves_of(scores: Sequence[Score], inputs: Sequence[str]) -> _Curves:
    names = [name.partition(WHEN) for score in scores for name in score.cues]
    return _Curves(
        np.concatenate([score._knots for score in scores]),
        np.concatenate([score._heights for score in scores]),
        np.cumsum([0, *(length for score in scores for length in np.diff(score._starts))]),
        np.array([inputs.index(cue) for cue, _, _ in names], np.int64),
        np.array([inputs.index(condition) if condition else -1 for _, _, condition in names], np.int64),
    )


@kernel
def _sum_curves(
    table: Array,
    knots: Array,
    heights: Array,
    starts: Array,
    cues: Array,
    conditions: Array,
    owners: Array,
    biases: Array,
) -> Array:
    """Each bias plus the curves that it owns, for each row of the `table` of cues."""
    rows = table.shape[1]
    totals, values = np.empty((len(biases), rows)), np.empty(rows)
    for owner in range(len(biases)):
        for row in range(rows):
            totals[owner, row] = biases[owner]
    for curve in range(len(cues)):
        first, last, owner, condition = starts[curve], starts[curve + 1] - 1, owners[curve], conditions[curve]
        highest = -np.inf
        for row in range(rows):
            value = table[cues[curve], row]
            values[row] = knots[(first + last + 1) // 2] if np.isnan(value) else value
            highest = max(highest, values[row])
        # One pass for each segment has no branches, so it vectorises.
        for left in range(first, last):
            low, high, rise = knots[left], knots[left + 1], heights[left + 1] - heights[left]
            for row in range(rows if rise and highest > low else 0):
                weight = 1.0 if condition < 0 else table[condition, row]
                totals[owner, row] += weight * rise / (high - low) * (min(max(values[row], low), high) - low)
    return totals
