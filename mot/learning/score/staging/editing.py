"""Changing a clip's pictures, boxes and order of frames."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.io.tables.table import BoxTable
from mot.learning.score.clips import Clip, ClipFrame
from mot.vision.frame import Frame

Staging = Callable[[Clip, np.random.Generator], Clip]


def painted(clip: Clip, paint: Callable[[Array, int], Array]) -> Clip:
    moments = [at._replace(frame=at.frame and Frame(paint(at.frame.image, at.number), at.time)) for at in clip.moments]
    return replace(clip, moments=moments)


def with_boxes(clip: Clip, move: Callable[[BoxTable], Array]) -> Clip:
    last = clip.moments[-1].number

    def moved(table: BoxTable) -> BoxTable:
        ignored = table.ignored and moved(table.ignored[table.ignored.frame <= last])
        return replace(table, xyxy=move(table), ignored=ignored)

    return replace(clip, truth=moved(clip.truth), detections=moved(clip.detections))


def in_order(clip: Clip, order: Array) -> Clip:
    """The moments at these places, numbered anew from 1."""
    moments = [ClipFrame(index + 1, index / clip.fps, clip.moments[place].frame) for index, place in enumerate(order)]

    def ordered(table: BoxTable) -> BoxTable:
        rows = [np.arange(len(table))[table.rows(clip.moments[place].number)] for place in order]
        frame = np.repeat(np.arange(len(order)) + 1, [len(each) for each in rows])
        return replace(
            taken(table, np.concatenate(rows)), frame=frame, ignored=table.ignored and ordered(table.ignored)
        )

    return replace(clip, moments=moments, truth=ordered(clip.truth), detections=ordered(clip.detections))


def taken(table: BoxTable, rows: Array) -> BoxTable:
    """These rows in this order. A table sorts itself by frame, so all are in frame 0 until they are given theirs."""
    return replace(table, frame=0 * table.frame)[rows]


def usual_view(clip: Clip) -> Array:
    """The median of a few of its pictures."""
    return np.median([at.frame.image for at in clip.moments[:: len(clip.moments) // 9 + 1] if at.frame], axis=0)


def spells(found: BoxTable, moments: Sequence[ClipFrame], seconds: float, heights: float) -> Array:
    """A number from 0 for each box, shared by all in the same `seconds` and column of this many typical `heights`."""
    width = max(heights * float(np.median(boxes.heights(found.xyxy))), 1.0)
    time = np.interp(found.frame, *np.array([(moment.number, moment.time) for moment in moments]).T)
    cells = np.column_stack([time // seconds, found.xyxy[:, 0] // width])
    return np.unique(cells, axis=0, return_inverse=True)[1].ravel()


def of_every_frame(clip: Clip, box: Array) -> BoxTable:
    numbers = np.array([moment.number for moment in clip.moments])
    return _table(numbers, np.tile(box, (len(numbers), 1)))


def joined(*tables: BoxTable) -> BoxTable:
    parts: Iterable[tuple[Array, Array]] = ((table.frame, table.xyxy) for table in tables)
    return _table(*map(np.concatenate, zip(*parts, strict=True)))


def _table(frame: Array, xyxy: Array) -> BoxTable:
    return BoxTable(frame, 0 * frame, xyxy, np.ones(len(frame)), 0 * frame, np.ones(len(frame)))
