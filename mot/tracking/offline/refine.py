"""Offline refinement of a finished run: join broken tracks, drop stubs, fill gaps and smooth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.io.tables.table import BoxTable
from mot.tracking.offline.handovers import Repair, backdate_repairs
from mot.tracking.offline.joining import JoinSettings, TrackColours, join_tracks
from mot.tracking.offline.sightings import REPORTED
from mot.tracking.offline.smoothing import TrackOrder, smoothed

# The settings hold in full from this noise for each unit of unpredictability, this miss rate, and below this calm.
_NOISY, _PATCHY, _CALM = 0.3, 0.1, 0.04
_NOISE_SHARPNESS = 3
_SIDE, _SHORTEST_ABSENCE = 0.3, 0.4  # Widths, and seconds.


@dataclass(frozen=True)
class RefineSettings:
    """Times are in seconds; smoothings are the standard deviations of Gaussian windows.

    These suit a noisy, patchy detector on calm targets. `suited` cuts them down for any other stream.
    """

    join: JoinSettings = JoinSettings()  # noqa: RUF009 (frozen)
    support_smoothing: float = 0.4
    least_support: float = 0.64  # The mean confidence around a sighting, below which it is dropped.
    least_duration: float = 0.4
    overhang: float = 0.06  # Added at each end of a track: detectors find people late and lose them early.
    max_gap: float = 3.0
    position_smoothing: float = 0.18
    size_smoothing: float = 0.45

    def suited(self, measured: Mapping[str, Any]) -> "RefineSettings":
        """For a class with this entry of `Tracker.measured`."""
        noisiness = min(measured["box_noise"] / measured["unpredictability"] / _NOISY, 1.0) ** _NOISE_SHARPNESS
        patchiness = min(measured["miss_rate"] / _PATCHY, 1.0)
        return replace(
            self,
            least_duration=self.least_duration * patchiness**0.5,
            overhang=self.overhang * patchiness * noisiness,
            max_gap=self.max_gap * min(_CALM / measured["unpredictability"], 1.0),
            position_smoothing=self.position_smoothing * noisiness,
            size_smoothing=self.size_smoothing * noisiness,
        )


def refine(
    sightings: BoxTable,
    fps: float,
    colours: TrackColours | None = None,
    measured: Sequence[Mapping[str, Any]] = (),
    repairs: Sequence[Repair] = (),
) -> BoxTable:
    """Tracks, numbered from 1, made with hindsight from a run's sightings and its `repairs` of IDs.

    Its `colours` make joins surer, and what it `measured` says how much to smooth and fill in for each class.
    """
    table = replace(sightings, time=(sightings.frame - 1) / fps if sightings.time is None else sightings.time)
    table = replace(table, id=backdate_repairs(table, repairs))
    suited = {entry["class_id"]: RefineSettings().suited(entry) for entry in measured}
    frames, class_id = range(int(table.frame.min(initial=1)), table.last_frame + 1), _class_of_track(table)
    pieces = [
        piece
        for one in np.unique(class_id).tolist()
        for piece in _refine_class(table[class_id == one], fps, frames, colours, suited.get(one, RefineSettings()))
    ]
    if not pieces:
        return sightings[:0]
    pieces.sort(key=lambda piece: piece[0][0])
    identity = np.repeat(np.arange(len(pieces)) + 1, [len(piece[0]) for piece in pieces])
    frame, xyxy, confidence, class_id, time = (np.concatenate(part) for part in zip(*pieces, strict=True))
    return BoxTable(frame, identity, xyxy, confidence, class_id, np.ones(len(frame)), time=time)


def _class_of_track(table: BoxTable) -> Array:
    """For each row, the class that its track ended with, which is the majority's."""
    identities, last = np.unique(table.id[::-1], return_index=True)
    return table.class_id[::-1][last][np.searchsorted(identities, table.id)]


def _refine_class(
    table: BoxTable, fps: float, frames: range, colours: TrackColours | None, settings: RefineSettings
) -> list[tuple[Array, ...]]:
    table = table[_supported(table, settings)]
    if len(table) == 0:
        return []
    table = replace(table, id=join_tracks(table, _times(table), colours, settings.join))
    table = table[table.id > 0]
    table = replace(table, xyxy=smoothed(table, settings.position_smoothing, settings.size_smoothing))
    # A short clip's tracks are all short, and none the worse for it.
    least_duration = min(settings.least_duration, np.ptp(_times(table)) / 2)
    tracks = [table[rows] for rows in sorted(table.rows_by_id().values(), key=min)]
    view = np.concatenate([table.xyxy[:, :2].min(axis=0), table.xyxy[:, 2:].max(axis=0)])
    return [_filled(track, fps, frames, view, settings) for track in tracks if np.ptp(_times(track)) >= least_duration]


def _times(table: BoxTable) -> Array:
    assert table.time is not None
    return table.time


def _supported(table: BoxTable, settings: RefineSettings) -> Array:
    """A mask of the sightings whose track is confident around them, so that a weak start counts and a fluke not."""
    order = TrackOrder(table)
    support = order.fit(
        table.confidence[order.rows, None], np.ones(len(table)), settings.support_smoothing, straight=False
    )
    was_reported = np.isin(table.id, table.id[table.confidence >= REPORTED])
    return was_reported & (order.restored(support[:, 0]) >= settings.least_support)


def _filled(track: BoxTable, fps: float, frames: range, view: Array, settings: RefineSettings) -> tuple[Array, ...]:
    """One track's columns, with its gaps filled and its ends extended within `frames`."""
    time, overhang = _times(track), round(settings.overhang * fps)
    # A target that is lost and found at one side of all that was ever seen has been out of view.
    is_at_side = np.abs(track.xyxy - view) < _SIDE * np.tile(boxes.sizes(track.xyxy), 2)
    has_left = (is_at_side[1:] & is_at_side[:-1])[:, ::2].any(axis=1) & (np.diff(time) > _SHORTEST_ABSENCE)
    steps = np.where((np.diff(time) <= settings.max_gap) & ~has_left, np.diff(track.frame), 1)
    starts, stops = track.frame.copy(), track.frame + np.append(steps, 1)
    starts[0], stops[-1] = max(starts[0] - overhang, frames.start), min(stops[-1] + overhang, frames.stop)
    frame = np.concatenate([*map(np.arange, starts, stops)])
    filled = np.array([np.interp(frame, track.frame, column) for column in (*track.xyxy.T, track.confidence, time)])
    filled[5] += (frame - frame.clip(track.frame[0], track.frame[-1])) / fps
    for end, inner in ((0, min(overhang, len(track) - 1)), (-1, -1 - min(overhang, len(track) - 1))):
        beyond = np.maximum(frame - track.frame[-1], 0) if end else np.minimum(frame - track.frame[0], 0)
        step = boxes.centres(track.xyxy[inner] - track.xyxy[end]) / (track.frame[inner] - track.frame[end] or 1)
        filled[:4] += np.outer(np.tile(step, 2), beyond)
    classes, votes = np.unique(track.class_id, return_counts=True)
    return frame, filled[:4].T, filled[4], np.full(len(frame), classes[votes.argmax()]), filled[5]
