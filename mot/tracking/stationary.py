"""Stationary targets: who has not moved, and whether the place still shows them, something else, or nothing.

While a target's pixels stay as they were when it was detected, it needs no detector, and a miss says nothing of it.
"""

import numpy as np

from mot.boxes import Array, from_centres
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.overlaps import overlap_of_states
from mot.tracking.targets import Evidence, Identity, Motion, Rest, Targets
from mot.vision.foreground import MEASURES, Foreground
from mot.vision.frame import Frame
from mot.vision.patches import SAME, SAMPLES, likenesses, samples_of

STATIONARY_AFTER = 2.5  # Seconds in one place.

_SAME_PLACE = 0.6  # Intersection over union.
_PLACE_MEMORY = 10.0  # Seconds.
_LEAST_QUIET, _MOST_QUIET = 0.8, 3.0  # Seconds of detections on the same pixels.
_BARE = 0.1  # The most of a place that may be foreground.


def check_pictures(targets: Targets, frame: Frame | None) -> Array:
    """Before a step: set `is_unchanged`. Return whose picture holds, however briefly it has."""
    rest = targets.rest
    holds = np.zeros(len(targets), bool)
    if frame is not None and len(targets):
        holds = likenesses(_pictures(targets), _sample(frame, rest.window)) >= SAME
    rest.is_unchanged = holds & (rest.quiet >= _LEAST_QUIET)
    return holds


def note_scan(targets: Targets, frame: Frame | None, foreground: Foreground | None, interval: float) -> None:
    """After a scan, `interval` seconds after the last."""
    rest, evidence = targets.rest, targets.evidence
    holds = None if frame is None else check_pictures(targets, frame)
    _note_places(rest.rows, targets.motion.rows, evidence.rows, interval)
    if frame is None or holds is None:
        return
    if len(rows := _note_quiet(rest.rows, evidence.rows, targets.identity.rows, holds, interval)):
        rest.window[rows] = targets.motion.box[rows]
        _pictures(targets)[rows] = _sample(frame, rest.window[rows])
    if foreground and len(rows := (~evidence.active & (rest.duration >= STATIONARY_AFTER)).nonzero()[0]):
        place = from_centres(rest.place[rows, :2], rest.place[rows, 2:])
        is_bare = foreground.measure(place)[0][:, MEASURES.index("changed")] <= _BARE
        rest.bare[rows] = is_bare * (rest.bare[rows] + interval)


def _pictures(targets: Targets) -> Array:
    return targets.template("rest picture", (SAMPLES,))


def _sample(frame: Frame, xyxy: Array) -> Array:
    return samples_of(frame.thumbnail, xyxy * frame.thumbnail_scale)


@kernel
def _note_places(rests: Rows[Rest], motions: Rows[Motion], evidences: Rows[Evidence], interval: float) -> None:
    for row in range(len(rests)):
        rest, state = rests[row], motions[row].state
        if evidences[row].active:
            is_there = rest.duration > 0 and overlap_of_states(state, rest.place) > _SAME_PLACE
            rest.duration, rest.bare = rest.duration * is_there + interval, 0.0
            for axis in range(4):
                rest.place[axis] += min(interval / min(rest.duration, _PLACE_MEMORY), 1.0) * (
                    state[axis] - rest.place[axis]
                )


@kernel
def _note_quiet(
    rests: Rows[Rest], evidences: Rows[Evidence], identities: Rows[Identity], holds: Array, interval: float
) -> Array:
    """The rows that need a new picture. Someone who passes in front only wears the quiet down."""
    rows, count = np.empty(len(rests), np.int64), 0
    for row in range(len(rests)):
        rest = rests[row]
        if evidences[row].detection >= 0 and identities[row].reported:
            quiet = rest.quiet + (interval if holds[row] else -interval)
            rest.quiet = min(max(quiet, 0.0), _MOST_QUIET, rest.duration - interval)
            if rest.quiet <= 0:
                rows[count], count = row, count + 1
    return rows[:count]
