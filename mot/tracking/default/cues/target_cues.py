"""The default preset's cues of a target alone. Weights files refer to them by name."""

from typing import NamedTuple

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Column, Rows
from mot.tracking.default.cues.table import CueTable
from mot.tracking.default.world.classes import PARKED, ClassStatistics
from mot.tracking.default.world.perspective import perspective_gaps
from mot.tracking.default.world.state import conditions_of
from mot.tracking.overlaps import crowding
from mot.tracking.targets import Evidence, Identity, Motion, unit_of

NEED_A_FRAME = {"colour_drift", "own_confidence"}

# Where each condition is 0, a half and 1.
_UNSURE = (0.05, 0.15, 0.5)
_NOISY = (0.004, 0.01, 0.025)
_PATCHY = (0.003, 0.02, 0.12)
_ERRATIC = (0.06, 0.12, 0.25)


class TargetCues(CueTable):
    """Lengths are in the target's heights and times in seconds."""

    # These are as in `Evidence`.
    missed = Column("f8")
    hits = Column("f8")
    hit_rate = Column("f8")
    strength = Column("f8")
    usual_strength = Column("f8")
    recent_strength = Column("f8")
    rank = Column("f8")
    chance = Column("f8")
    usual_chance = Column("f8")
    standing = Column("f8")
    usual_standing = Column("f8")
    peak_standing = Column("f8")
    credit = Column("f8")
    match_score = Column("f8")
    rival_score = Column("f8")
    usual_fit = Column("f8")
    usual_misfit = Column("f8")

    age = Column("f8")
    unseen = Column("f8")  # Since the last detection, whether or not the detector looked.
    detected_time = Column("f8")  # Seconds' worth of detections, so that it means the same at any frame rate.
    presence = Column("f8")  # The share of its life in which it has been detected.
    usual_doubt = Column("f8")  # How improbable a detector that gives probabilities finds it; 0 with any other.
    peak_doubt = Column("f8")  # The same for its best detection.

    spread = Column("f8")  # The uncertainty of its horizontal position.
    relative_spread = Column("f8")  # That of its position, in the box's own width and height.
    speed = Column("f8")
    growth = Column("f8")  # How fast its height changes.
    parked = Column("f8")  # The probability of that manner.
    settled = Column("f8")  # For how long it has been detected standing where it is.
    log_aspect = Column("f8")  # Of width over height.
    margin = Column("f8")  # From its centre to the image's nearest edge, in its own extent; 0 is half outside.
    perspective = Column("f8")  # How much taller it is than others who stood there, in deviations.
    cover = Column("f8")  # The share that targets in front of it hide.
    twin = Column("f8")  # Its greatest intersection over union with another.
    contained = Column("f8")  # The greatest share that lies inside one other.
    colour_drift = Column("f8")  # The colour distance between its template and what is in its box now.
    own_confidence = Column("f8")  # That of its own tracker.

    # Of the stream, or of its class there: see `Conditions`.
    detector_noise = Column("f8")
    miss_rate = Column("f8")
    unpredictability = Column("f8")
    frames_per_look = Column("f8")
    looks = Column("f8")  # In the first frames, everyone is new.

    # Each of these runs from 0 to 1, and may weigh the curve of another cue.
    unsure = Column("f8")
    sure = Column("f8")
    noisy = Column("f8")
    precise = Column("f8")
    patchy = Column("f8")
    reliable = Column("f8")
    erratic = Column("f8")
    calm = Column("f8")
    long_tailed = Column("f8")  # The scores are like those of sliding windows, not like probabilities.


class Moment(NamedTuple):
    """What the cues need of a step. `width` and `height` are the image's."""

    time: float
    interval: float
    look_interval: float
    looks: float
    width: float
    height: float
    boundedness: float


@kernel
def measure_targets(
    cues: Rows[TargetCues],
    tables: tuple[Rows[Motion], Rows[Evidence], Rows[Identity]],
    classes: Rows[ClassStatistics],
    class_row: Array,
    moment: Moment,
) -> None:
    """Fill in all that needs no frame."""
    motions, evidences, identities = tables
    xyxy, counts = np.empty((len(cues), 4)), np.empty(len(cues), np.bool_)
    for row in range(len(cues)):
        counts[row] = identities[row].id > 0 and evidences[row].active
        for side in range(4):
            xyxy[row, side] = motions[row].box[side]
    crowds, gaps, conditions = (
        crowding(xyxy, counts),
        perspective_gaps(classes, class_row, xyxy),
        conditions_of(classes),
    )
    for row in range(len(cues)):
        cue, kind = cues[row], class_row[row]
        cue.cover, cue.twin, cue.contained, cue.perspective = crowds[0, row], crowds[1, row], crowds[2, row], gaps[row]
        cue.detector_noise, cue.miss_rate = conditions.noise[kind], conditions.miss_rate[kind]
        cue.unpredictability, cue.age = conditions.unpredictability[kind], moment.time - identities[row].first_seen
        _of_evidence(cue, evidences[row], moment)
        _of_motion(cue, motions[row], moment)
        _of_stream(cue, moment)


@kernel
def _of_evidence(cue: TargetCues, record: Evidence, moment: Moment) -> None:
    cue.missed, cue.hits, cue.hit_rate, cue.rank = record.missed, record.hits, record.hit_rate, record.rank
    cue.strength, cue.usual_strength, cue.recent_strength = (
        record.strength,
        record.usual_strength,
        record.recent_strength,
    )
    cue.chance, cue.usual_chance, cue.credit = record.chance, record.usual_chance, record.credit
    cue.standing, cue.usual_standing, cue.peak_standing = record.standing, record.usual_standing, record.peak_standing
    cue.match_score, cue.rival_score = record.match_score, record.rival_score
    cue.usual_fit, cue.usual_misfit = record.usual_fit, record.usual_misfit
    cue.unseen, cue.detected_time = moment.time - record.last_seen, record.hits * moment.look_interval
    cue.presence = cue.detected_time / (cue.age + moment.look_interval)
    cue.usual_doubt = (1 - record.usual_strength) * moment.boundedness
    cue.peak_doubt = (1 - record.peak_strength) * moment.boundedness


@kernel
def _of_motion(cue: TargetCues, record: Motion, moment: Moment) -> None:
    (x, y, width, height), unit = record.state, unit_of(record.state)
    cue.spread = record.variance[0] ** 0.5 / unit
    cue.relative_spread = (record.variance[0] / width**2 + record.variance[1] / height**2) ** 0.5
    cue.speed, cue.growth = np.hypot(record.velocity[0], record.velocity[1]) / unit, abs(record.course[3]) / unit
    cue.parked, cue.settled = record.odds[PARKED] * record.has_velocity, record.settled * (record.away == 0)
    cue.log_aspect, cue.own_confidence = np.log(width / height), record.own_confidence
    cue.margin = min(min(x, moment.width - x) / width, min(y, moment.height - y) / height)


@kernel
def _of_stream(cue: TargetCues, moment: Moment) -> None:
    cue.frames_per_look, cue.looks = moment.look_interval / moment.interval, moment.looks
    cue.unsure, cue.noisy = _condition(cue.relative_spread, _UNSURE), _condition(cue.detector_noise, _NOISY)
    cue.patchy, cue.erratic = _condition(cue.miss_rate, _PATCHY), _condition(cue.unpredictability, _ERRATIC)
    cue.sure, cue.precise, cue.reliable, cue.calm = 1 - cue.unsure, 1 - cue.noisy, 1 - cue.patchy, 1 - cue.erratic
    cue.long_tailed = 1 - moment.boundedness


@kernel
def _condition(value: float, knots: tuple[float, float, float]) -> float:
    low, middle, high = knots
    return min(max(0.5 + 0.5 * (value - middle) / (middle - low if value < middle else high - middle), 0.0), 1.0)
