"""Small decision trees, for what a sum of curves cannot say: how one cue changes the worth of another."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.storage.state import Stateful

_MAX_DEPTH = 8


class Trees(Stateful, tag="trees"):
    """T full trees of one depth, each with S `splits` in breadth-first order and S + 1 `leaves`, which are summed.

    A split is a cue's place in `cues`, a threshold, and whether NaN goes right, as a value above the threshold does.
    """

    def __init__(self, cues: Sequence[str], splits: Array, leaves: Array) -> None:
        count = leaves.shape[-1]
        if (
            leaves.ndim != 2
            or splits.shape != (len(leaves), count - 1, 3)
            or count not in 2 ** np.arange(_MAX_DEPTH + 1)
        ):
            raise ValueError("the trees are not full, or not of one depth")
        if not (np.isin(splits[..., 0], range(len(cues))).all() and np.isfinite(leaves).all()):
            raise ValueError("a tree reads a cue that is not listed, or has a leaf that is not a finite number")
        self.cues, self.splits, self.leaves = tuple(cues), splits.astype(np.float32), leaves.astype(np.float32)

    def add_to(self, totals: Array, table: Array, rows: Array) -> None:
        """For each column of a `table` in which `rows` are those of the `cues`."""
        _add(totals, table, rows, self.splits, self.leaves)

    def to_json(self) -> dict[str, Any]:
        splits = [[float(f"{value:.5g}") for value in tree.ravel()] for tree in self.splits]
        return {
            "cues": list(self.cues),
            "splits": splits,
            "leaves": (self.leaves.astype(float).round(4) + 0.0).tolist(),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        leaves = np.array(stored["leaves"], np.float64)
        return cls(stored["cues"], np.array(stored["splits"], np.float64).reshape(len(leaves), -1, 3), leaves)


@kernel
def _add(totals: Array, table: Array, rows: Array, splits: Array, leaves: Array) -> None:
    """All trees go down one level at a time, so that the processor need not wait for each step's answer."""
    values, nodes, inner = np.empty(len(rows), np.float32), np.empty(len(splits), np.uint32), splits.shape[1]
    for column in range(len(totals)):
        for cue in range(len(rows)):
            values[cue] = table[rows[cue], column]
        nodes[:] = 0
        while len(nodes) and nodes[0] < inner:
            for tree in range(len(splits)):
                node = nodes[tree]
                value = values[np.uint32(splits[tree, node, 0])]
                goes_right = (value > splits[tree, node, 1]) | (np.isnan(value) & (splits[tree, node, 2] > 0))
                nodes[tree] = 2 * node + 1 + goes_right
        total = totals[column]
        for tree in range(len(splits)):
            total += leaves[tree, nodes[tree] - inner]
        totals[column] = total
