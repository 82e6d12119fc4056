"""Offline refinement of a finished run: join broken tracks, drop stubs, fill gaps and smooth."""

from dataclasses import dataclass

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.io.tables import BoxTable
from mot.tracking.joining import Appearances, JoinSettings, join_tracks
from mot.tracking.step import states_of

__all__ = ["Appearances", "refine"]


@dataclass(frozen=True)
class RefineSettings:
    """Times are in seconds."""

    join: JoinSettings = JoinSettings()  # noqa: RUF009 (frozen)
    least_duration: float = 0.4
    max_gap: float = 2.5
    position_smoothing: float = 0.15
    size_smoothing: float = 0.4


def refine(
    table: BoxTable, fps: float, colours: Appearances | None = None, settings: RefineSettings | None = None
) -> BoxTable:
    """Better tracks, using hindsight. With `colours`, gathered during the run, joins are surer."""
    settings = settings or RefineSettings()
    if len(table) == 0:
        return table
    time = (table.frame - 1) / fps if table.time is None else table.time
    identity = join_tracks(table, time, colours, settings.join)
    order = np.lexsort((table.frame, identity))
    pieces = [
        _polish(table[rows], int(identity[rows[0]]), time[rows], settings)
        for rows in np.split(order, np.flatnonzero(np.diff(identity[order])) + 1)
        # A short clip's tracks are all short, and none the worse for it.
        if identity[rows[0]] and np.ptp(time[rows]) >= min(settings.least_duration, np.ptp(time) / 2)
    ]
    if not pieces:
        return table[:0]
    frame, identity, xyxy, confidence, class_id, time = (np.concatenate(part) for part in zip(*pieces, strict=True))
    return BoxTable(
        frame, identity, xyxy, confidence, class_id, np.ones(len(frame)), time=None if table.time is None else time
    )


def _polish(track: BoxTable, identity: int, time: Array, settings: RefineSettings) -> tuple[Array, ...]:
    """One track's columns, with its gaps filled and its boxes smoothed."""
    steps = np.where(np.diff(time) <= settings.max_gap, np.diff(track.frame), 1)
    frame = np.concatenate([*map(np.arange, track.frame[:-1], track.frame[:-1] + steps), track.frame[-1:]])
    filled = np.array([np.interp(frame, track.frame, column) for column in (time, *states_of(track.xyxy).T)])
    centres = _smooth(filled[0], filled[1:3], settings.position_smoothing)
    sizes = np.exp(_smooth(filled[0], np.log(np.maximum(filled[3:], 1e-6)), settings.size_smoothing))
    return (
        frame,
        np.full(len(frame), identity),
        boxes.from_centres(centres.T, sizes.T),
        np.interp(frame, track.frame, track.confidence),
        np.full(len(frame), np.bincount(track.class_id - track.class_id.min()).argmax() + track.class_id.min()),
        filled[0],
    )


def _smooth(time: Array, values: Array, width: float) -> Array:
    """Local straight-line fits with Gaussian weights, which unlike a blur do not pull a track's ends inwards."""
    reach = int((np.searchsorted(time, time + 3 * width) - np.arange(len(time))).max())
    moments, sums = np.zeros((3, len(time))), np.zeros((2, *values.shape))
    for shift in range(-reach, reach + 1):
        other = np.arange(len(time)) + shift
        inside, other = (other >= 0) & (other < len(time)), other.clip(0, len(time) - 1)
        offset = (time[other] - time) / width
        weight = inside * np.exp(-0.5 * offset**2)
        moments += [weight, weight * offset, weight * offset**2]
        sums += [weight * values[:, other], weight * offset * values[:, other]]
    moments[2] += 1e-6  # Keeps a lone point's fit defined.
    return (moments[2] * sums[0] - moments[1] * sums[1]) / (moments[0] * moments[2] - moments[1] ** 2)
