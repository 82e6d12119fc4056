"""HOTA and the identity measures, counted over only those pairs of IDs whose boxes ever overlap.

TrackEval keeps tables of every label ID against every result ID, which a day's IDs do not fit in. The arithmetic here
is done in the same order as there, so that ties fall the same way.
"""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from mot.boxes import Array
from mot.evaluation.rules import MIN_OVERLAP, ROUNDING, ComparedFrame

_LEAST_SUM = 1e-10  # With it, TrackEval's LocA is 1 where nothing is matched.


@dataclass(frozen=True, eq=False)
class Side:
    """The ID of each box that counts, renumbered from 0 with no gaps. Frame `n` has those from `starts[n]` on."""

    ids: Array
    starts: Array

    @cached_property
    def lengths(self) -> Array:
        """How many boxes each ID has."""
        return np.bincount(self.ids)

    def __iter__(self) -> Iterator[Array]:
        return (self.ids[start:stop] for start, stop in zip(self.starts[:-1], self.starts[1:], strict=True))


@dataclass(frozen=True, eq=False)
class Overlaps:
    """A sequence's pairs of boxes that overlap. Frame `n` has those from `starts[n]` on.

    `rows` and `columns` are the boxes' places within their frame. `shares` are the terms of HOTA's alignment score.
    """

    truth: Side
    result: Side
    starts: Array
    rows: Array
    columns: Array
    values: Array
    shares: Array

    @classmethod
    def of(cls, frames: Iterable[ComparedFrame], truth_ids: Array, result_ids: Array) -> Self:
        # A small array for each frame would take several times the memory of its numbers.
        buffers, counts = [array(kind) for kind in "qqiidd"], array("q", (0, 0, 0))
        for frame in frames:
            rows, columns = frame.overlap.nonzero()
            values = frame.overlap[rows, columns]
            union = frame.overlap.sum(axis=0)[columns] + frame.overlap.sum(axis=1)[rows] - values
            parts = (frame.truth_rows, frame.result_rows, rows, columns, values, (union > ROUNDING) * values / union)
            for buffer, part in zip(buffers, parts, strict=True):
                buffer.frombytes(part.astype(buffer.typecode, copy=False).tobytes())
            counts.extend(map(len, buffers[:3]))
        truth_rows, result_rows, *pairs = map(np.asarray, buffers)
        truth_starts, result_starts, starts = np.reshape(counts, (-1, 3)).T
        truth = Side(np.unique(truth_ids[truth_rows], return_inverse=True)[1], truth_starts)
        result = Side(np.unique(result_ids[result_rows], return_inverse=True)[1], result_starts)
        return cls(truth, result, starts, *pairs)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, frame: int) -> Array:
        """One frame's overlaps, truth x result."""
        return self.matrix(frame, self.values)

    def matrix(self, frame: int, values: Array) -> Array:
        """One frame's part of `values`, which has one for each pair, as truth x result."""
        pairs = slice(self.starts[frame], self.starts[frame + 1])
        matrix = np.zeros([side.starts[frame + 1] - side.starts[frame] for side in (self.truth, self.result)])
        matrix[self.rows[pairs], self.columns[pairs]] = values[pairs]
        return matrix

    def ids(self) -> tuple[Array, Array]:
        """The two IDs of each pair of boxes."""
        counts = np.diff(self.starts)
        return (
            self.truth.ids[np.repeat(self.truth.starts[:-1], counts) + self.rows],
            self.result.ids[np.repeat(self.result.starts[:-1], counts) + self.columns],
        )


def hota_counts(overlaps: Overlaps, thresholds: Array) -> dict[str, Any]:
    """The fields from which TrackEval computes HOTA (Luiten et al., 2021), with a value for each threshold."""
    (truth_ids, result_ids), width = overlaps.ids(), len(overlaps.result.lengths)
    met, meeting = np.unique(truth_ids * width + result_ids, return_inverse=True)
    truth_lengths, result_lengths = overlaps.truth.lengths[met // width], overlaps.result.lengths[met % width]
    shared = np.bincount(meeting, overlaps.shares)
    alignment = shared / (truth_lengths + result_lengths - shared)
    is_matched = _matched(overlaps, alignment[meeting] * overlaps.values)
    meeting, values = meeting[is_matched], overlaps.values[is_matched]

    def at(threshold: float) -> dict[str, float]:
        is_close = values >= threshold - ROUNDING
        matches, total = np.bincount(meeting[is_close], minlength=len(met)), float(is_close.sum())
        lengths = {"AssA": truth_lengths + result_lengths - matches, "AssRe": truth_lengths, "AssPr": result_lengths}
        return {
            "HOTA_TP": total,
            "HOTA_FN": len(overlaps.truth.ids) - total,
            "HOTA_FP": len(overlaps.result.ids) - total,
            "LocA": max(values[is_close].sum(), _LEAST_SUM) / max(total, _LEAST_SUM),
            **{name: (matches * (matches / length)).sum() / max(total, 1) for name, length in lengths.items()},
        }

    counts = [at(threshold) for threshold in thresholds]
    return {name: np.array([count[name] for count in counts]) for name in counts[0]}


def identity_counts(overlaps: Overlaps) -> dict[str, Any]:
    """The fields from which TrackEval computes IDF1 (Ristani et al., 2016)."""
    right = most_shared_frames(*(ids[overlaps.values >= MIN_OVERLAP] for ids in overlaps.ids()))
    return {"IDTP": right, "IDFN": len(overlaps.truth.ids) - right, "IDFP": len(overlaps.result.ids) - right}


def most_shared_frames(truth_ids: Array, result_ids: Array) -> int:
    """IDTP: of these pairs of IDs, one for each frame that they share, the most that a one-to-one pairing keeps."""
    if not len(truth_ids):
        return 0
    rows, columns = (np.unique(ids, return_inverse=True)[1] for ids in (truth_ids, result_ids))
    shared = coo_array((np.ones(len(rows)), (rows, columns)))
    shared.sum_duplicates()
    # Every row must be matched, so each gets a spare column that gains nothing. No cost may be 0.
    (height, width), no_gain = shared.shape, shared.data.max() + 1
    places = np.append(shared.row, np.arange(height)), np.append(shared.col, width + np.arange(height))
    costs = np.append(no_gain - shared.data, np.full(height, no_gain))
    graph = coo_array((costs, tuple(axis.astype(np.int32) for axis in places))).tocsr()
    return round(height * no_gain - graph[min_weight_full_bipartite_matching(graph)].sum())


def _matched(overlaps: Overlaps, gains: Array) -> Array:
    """A mask of the pairs of boxes in each frame's best one-to-one matching."""
    is_matched = np.ones(len(gains), bool)
    for frame in np.flatnonzero(np.diff(overlaps.starts) > 1).tolist():
        matrix, pairs = overlaps.matrix(frame, gains), slice(overlaps.starts[frame], overlaps.starts[frame + 1])
        chosen = np.zeros(matrix.shape, bool)
        chosen[linear_sum_assignment(-matrix)] = True
        is_matched[pairs] = chosen[overlaps.rows[pairs], overlaps.columns[pairs]]
    return is_matched
