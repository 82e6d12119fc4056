"""What the tracker would have told of a file's tracks, read from their IDs and boxes."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mot.boxes import Array, iou
from mot.io.tables.table import BoxTable
from mot.records import TrackEvent

_SAME_BOX = 0.5  # The overlap, from one frame to the next, of boxes that show one target.
_JUMP = 0.2  # With less, an ID has left its target.
_ROWS_AT_ONCE = 1 << 17


def track_events(table: BoxTable) -> list[tuple[int, list[TrackEvent]]]:
    """Frame numbers in order, with their ends and changes. A track ends after the last row of its ID.

    An ID has changed where a box goes on under one that was absent throughout its track, or where two boxes exchange
    their IDs from one frame to the next.
    """
    order = np.argsort(table.id, kind="stable")
    breaks = np.flatnonzero(np.diff(table.id[order])) + 1
    firsts, lasts = (order[np.append(0, breaks)], order[np.append(breaks, 0) - 1]) if len(table) else (order, order)
    (left, back), (before, after) = _irregular_steps(table, order)
    events: dict[int, list[TrackEvent]] = defaultdict(list)
    for frame, new, former in (*_returns(table, left, back, firsts, lasts), *_exchanges(table, before, after)):
        events[frame].append(TrackEvent("change", new, former))
    for frame, identity in zip(table.frame[lasts].tolist(), table.id[lasts].tolist(), strict=True):
        events[frame + 1].append(TrackEvent("end", identity))
    return sorted(events.items())


def _irregular_steps(table: BoxTable, order: Array) -> tuple[Array, Array]:
    """Two 2 x N arrays of rows that follow each other in a track: across an absence, and across a jump."""
    absences, jumps = [np.zeros((2, 0), np.int64)], [np.zeros((2, 0), np.int64)]
    for start in range(0, len(order) - 1, _ROWS_AT_ONCE):
        rows = order[start : start + _ROWS_AT_ONCE + 1]
        steps = np.array([rows[:-1], rows[1:]])[:, np.diff(table.id[rows]) == 0]
        is_absence = table.frame[steps[1]] - table.frame[steps[0]] > 1
        absences.append(steps[:, is_absence])
        jumps.append(steps[:, ~is_absence & (iou(*table.xyxy[steps]) < _JUMP)])
    return np.hstack(absences), np.hstack(jumps)


def _returns(table: BoxTable, left: Array, back: Array, firsts: Array, lasts: Array) -> Iterator[tuple[int, int, int]]:
    """The frame, ID and former ID of each target that came back under a new ID, and then got its own again."""
    by_end = np.argsort(table.frame[lasts], kind="stable")
    firsts, lasts = firsts[by_end], lasts[by_end]
    returns, ended = _equal_pairs(table.frame[back] - 1, table.frame[lasts])
    is_same = iou(table.xyxy[back[returns]], table.xyxy[lasts[ended]]) > _SAME_BOX
    is_same &= table.frame[left[returns]] < table.frame[firsts[ended]]
    rows, former = back[returns[is_same]], lasts[ended[is_same]]
    return zip(table.frame[rows].tolist(), table.id[rows].tolist(), table.id[former].tolist(), strict=True)


def _exchanges(table: BoxTable, before: Array, after: Array) -> Iterator[tuple[int, int, int]]:
    in_order = np.argsort(after)
    before, after = before[in_order], after[in_order]
    frames = table.frame[after]
    for shift in range(1, len(frames)):  # Over the jumps of one frame, which are few.
        one = np.flatnonzero(frames[shift:] == frames[:-shift])
        if not len(one):
            return
        one = one[iou(table.xyxy[before[one]], table.xyxy[after[one + shift]]) > _SAME_BOX]
        one = one[iou(table.xyxy[before[one + shift]], table.xyxy[after[one]]) > _SAME_BOX]
        for frame, first, second in np.column_stack([frames[one], *table.id[after[[one, one + shift]]]]).tolist():
            yield from ((frame, first, second), (frame, second, first))


def _equal_pairs(values: Array, ordered: Array) -> tuple[Array, Array]:
    """The indexes into both arrays of every pair of equal values."""
    starts = ordered.searchsorted(values)
    counts = ordered.searchsorted(values, "right") - starts
    owners = np.repeat(np.arange(len(values)), counts)
    return owners, starts[owners] + np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
