"""The fixed rules around the learned life cycle. Times are in seconds.

`python -m scripts.benchmarks.rules` measures what each is worth.
"""

from enum import IntEnum

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.default.cues.target_cues import TargetCues
from mot.tracking.default.cues.view import TargetView
from mot.tracking.preset import Rules
from mot.tracking.stationary import STATIONARY_AFTER
from mot.tracking.targets import Evidence, Identity


class Rule(IntEnum):
    """Each is one bit, and holds for some targets."""

    STRONG_AND_STEADY = 1  # What a detector keeps finding surely is a target, however unlike those of the training.
    WEAK_AND_STILL = 2  # The same picture, seen again, is no new evidence.
    MISSED_BY_A_RELIABLE_DETECTOR = 4  # ... and not followed by its own tracker.
    NEVER_CONFIRMED = 8
    STATIONARY_AND_HIDDEN = 16  # One that stood still is awaited for longer than any labelled footage could teach.
    MISSED_FOR_TOO_LONG = 32
    PLACE_IS_BARE = 64
    PARKED_VEHICLE = 128
    TOO_WEAK = 256
    OUTSIDE_THE_ENTRIES = 512  # These two are the user's regions.
    MISSED_IN_AN_EXIT = 1024


_SURE_STRENGTH, _SURE_STANDING, _SURE_HIT_RATE, _SURE_AGE, _SURE_TWIN = 0.7, 0.3, 0.8, 0.3, 0.5
_WIDE, _SURE_IF_WIDE = 0.0, 0.4  # A log aspect and a chance. People seldom stand quite still, and vehicles often do.
_LEAST_BELIEF = 0.27
_LONG_STILL, _LEAST_BELIEF_IF_STILL = 1.0, 0.5
_RELIABLE_MISS_RATE = 0.005
_TENTATIVE_PATIENCE, _TENTATIVE_SCANS = 0.15, 1.5  # Whichever is more,
_MAX_MISSED, _MAX_MISSED_SCANS = 5.0, 3  # ... and here too.
_MAX_CARRIED = 30.0  # For a target that its foreground keeps in the report.
_WAITING, _MAX_WAITING = 4.0, 60.0  # Times as long as it stood, up to this.
_BARE_TIME = 0.5


def rules_that_hold(view: TargetView, user: Rules) -> Array:
    """The sum of the `Rule`s, for each target."""
    targets, stream = view.targets, view.step.stream
    has_foreground = view.step.camera is not None and view.step.camera.background.is_steady
    held = _fixed_rules(
        view.cues.rows, targets.evidence.rows, targets.identity.rows, stream.scan_interval, has_foreground
    )
    if user.entry.polygons and stream.scans > user.opening_looks:
        is_early = view.cue("age") < user.late_entry_time
        held += Rule.OUTSIDE_THE_ENTRIES * (is_early & ~user.entry.hold(view.xyxy, stream.size))
    if user.exit.polygons:
        held += Rule.MISSED_IN_AN_EXIT * (
            (view.cue("missed") > user.exit_time) & user.exit.hold(view.xyxy, stream.size)
        )
    return held


@kernel
def _fixed_rules(
    cues: Rows[TargetCues],
    evidences: Rows[Evidence],
    identities: Rows[Identity],
    scan_interval: float,
    has_foreground: bool,
) -> Array:
    held = np.zeros(len(cues), np.int64)
    for row in range(len(cues)):
        cue, is_missed, is_tentative = cues[row], not evidences[row].active, identities[row].id == 0
        is_strong = max(evidences[row].usual_trust, cue.usual_chance) >= _SURE_STRENGTH
        is_strong = is_strong and cue.usual_standing >= _SURE_STANDING and not cue.blob_share
        is_parked = has_foreground and cue.log_aspect > _WIDE and cue.usual_chance >= _SURE_IF_WIDE and cue.settled > 0
        is_steady = not is_missed and cue.hit_rate >= _SURE_HIT_RATE and cue.age >= _SURE_AGE and cue.twin <= _SURE_TWIN
        is_clutter = cue.settled > _LONG_STILL and cue.belief < _LEAST_BELIEF_IF_STILL and not is_parked
        is_excused = cue.miss_rate > _RELIABLE_MISS_RATE or cue.own_confidence > 0
        is_fleeting = cue.missed > max(_TENTATIVE_PATIENCE, _TENTATIVE_SCANS * scan_interval)
        is_awaited = cue.settled >= STATIONARY_AFTER and cue.missed < min(_WAITING * cue.settled, _MAX_WAITING)
        patience = _MAX_CARRIED if identities[row].reported and has_foreground else _MAX_MISSED
        is_overdue = cue.missed > max(patience, _MAX_MISSED_SCANS * scan_interval)
        held[row] = (
            Rule.STRONG_AND_STEADY.value * (is_strong and is_steady)
            + Rule.PARKED_VEHICLE.value * (is_parked and is_steady and not cue.blob_share)
            + Rule.TOO_WEAK.value * (cue.belief < _LEAST_BELIEF and not is_parked)
            + Rule.WEAK_AND_STILL.value * is_clutter
            + Rule.MISSED_BY_A_RELIABLE_DETECTOR.value * (is_missed and not is_excused)
            + Rule.NEVER_CONFIRMED.value * (is_tentative and is_fleeting)
            + Rule.STATIONARY_AND_HIDDEN.value * is_awaited
            + Rule.MISSED_FOR_TOO_LONG.value * (is_overdue and not is_awaited)
            + Rule.PLACE_IS_BARE.value * (cue.bare >= _BARE_TIME)
        )
    return held
