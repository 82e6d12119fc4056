"""Moving each repair of an ID back to where the ID went wrong.

The online tracker repairs an ID only once it is sure, so the ID jumps to its target some time after the fault.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.io.tables.table import BoxTable

Repair = tuple[int, int, int]
"""A frame, and two targets that exchanged their IDs in it."""

_LONGEST_DOUBT = 3.0  # Seconds.


def backdate_repairs(table: BoxTable, repairs: Iterable[Repair]) -> Array:
    """A new ID for each row of a table of sightings."""
    assert table.time is not None
    identity = table.id.copy()
    for number, one, other in sorted([*repairs, *_marked_repairs(table)]):
        now = table.rows(number)
        if present := [each for each in (one, other) if each in identity[now]]:
            past = slice(int(np.searchsorted(table.time, table.time[now.start] - _LONGEST_DOUBT)), now.start)
            _hand_over(table, identity, past, one + other - present[0], present[0])
    return identity


def _marked_repairs(table: BoxTable) -> Iterator[Repair]:
    """Those of a run that an earlier release began. It marked a sighting with a repaired ID by a confidence of 1."""
    for number in np.unique(table.frame[table.confidence >= 1]).tolist():
        now = table[table.rows(number)]
        if len(before := table[table.rows(int(table.frame[table.frame < number].max(initial=0)))]):
            repaired = now[now.confidence >= 1]
            givers = before.id[boxes.iou_matrix(repaired.xyxy, before.xyxy).argmax(axis=1)]
            pairs = {(min(pair), max(pair)) for pair in zip(givers.tolist(), repaired.id.tolist(), strict=True)}
            yield from ((number, one, other) for one, other in pairs if one != other)


def _hand_over(table: BoxTable, identity: Array, past: slice, giver: int, taker: int) -> None:
    """`taker` has jumped to the target that had `giver`. Exchange the two since they were closest, or one was lost."""
    given, taken = ((identity[past] == one).nonzero()[0] + past.start for one in (giver, taker))
    frames, in_given, in_taken = np.intersect1d(table.frame[given], table.frame[taken], return_indices=True)
    overlap = boxes.iou(table.xyxy[given[in_given]], table.xyxy[taken[in_taken]])
    since = frames[overlap.argmax()] if overlap.any() else table.frame[taken].max(initial=0)
    identity[given[table.frame[given] > since]], identity[taken[table.frame[taken] > since]] = taker, giver
