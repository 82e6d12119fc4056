"""The default preset's cues of a target alone. Weights files refer to them by name."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.camera.places import PLACE_CUES
from mot.tracking.columns import Column, Rows
from mot.tracking.cue_table import CueTable
from mot.tracking.default.cues.box_cues import SHOWN_CUES
from mot.tracking.default.estimates.classes import PARKED, ClassStatistics
from mot.tracking.default.estimates.online import conditions_of
from mot.tracking.default.estimates.perspective import perspective_gaps
from mot.tracking.overlaps import area, crowding, shared_area
from mot.tracking.targets import Evidence, Identity, Motion, Rest, unit_of

PICTURE_CUES = (*SHOWN_CUES, *PLACE_CUES, "usual_foreground", "foreground_change")
"""Of the target's box and its place, which only a fixed camera's frames give."""
NEED_A_FRAME = {
    *("colour_drift", "own_confidence", "belief", "usual_belief", "recent_belief", "peak_belief", "usual_rival"),
    *("blob_share", "unchanged", "bare", "loose", "resemblance", *PICTURE_CUES),
}

_JUST_MISSED = 1.0  # Seconds.
_AROUND = 0.2  # Of a target's size.
_MOSTLY, _MOST_PART = 0.6, 0.8  # Shares of a box, and of a height.

# Where each condition is 0, a half and 1.
_UNSURE = (0.05, 0.15, 0.5)
_NOISY = (0.004, 0.01, 0.025)
_PATCHY = (0.003, 0.02, 0.12)
_ERRATIC = (0.06, 0.12, 0.25)
_STATIONARY = (1.5, 4.0, 12.0)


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
    belief = Column("f8")
    usual_belief = Column("f8")
    recent_belief = Column("f8")
    peak_belief = Column("f8")
    usual_rival = Column("f8")
    blob_share = Column("f8")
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
    parked = Column("f8")  # The probability of that mode.
    settled = Column("f8")  # For how long it has been detected standing where it is.
    unchanged = Column("f8")  # These two are as in `Rest`.
    bare = Column("f8")
    travel = Column("f8")  # The furthest that it has been from where it was first seen.
    visible = Column("f8")  # The share of its whole box that its latest detection showed.
    log_aspect = Column("f8")  # Of width over height.
    margin = Column("f8")  # From its centre to the image's nearest edge, in its own extent; 0 is half outside.
    perspective = Column("f8")  # How much taller it is than others who stood there, in deviations.
    cover = Column("f8")  # The share that targets in front of it hide.
    twin = Column("f8")  # Its greatest intersection over union with another.
    contained = Column("f8")  # The greatest share that lies inside one other.
    part_of = Column("f8")  # How well its top and sides agree with those of an older, taller target.
    on_missed = Column("f8")  # Its share in one that is missed, and was there just now or for long; or the reverse.
    adjoining = Column("f8")  # How much a newcomer is a small thing at the side of a target, as a foot's blob is.
    colour_drift = Column("f8")  # The colour distance between its template and what is in its box now.
    resemblance = Column("f8")  # The margin of the camera's own classifier for its box.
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
    stationary = Column("f8")  # It has stood in one place for long.
    loose = Column("f8")  # No outline in the foreground bears its box out.
    long_tailed = Column("f8")  # The scores are like those of sliding windows, not like probabilities.


@kernel
def measure_targets(
    cues: Rows[TargetCues],
    motions: Rows[Motion],
    evidences: Rows[Evidence],
    rests: Rows[Rest],
    identities: Rows[Identity],
    classes: Rows[ClassStatistics],
    class_row: Array,
    of_step: tuple[float, float, float, float, float, float, float],
) -> None:
    """Fill in all that needs no frame.

    `of_step` has its time and interval, the interval and count of scans, the image's size, and the scale's boundedness.
    """
    time, interval, scan_interval, scans, width, height, boundedness = of_step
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
        cue.unpredictability, cue.age = conditions.unpredictability[kind], time - identities[row].first_seen
        cue.settled, cue.unchanged, cue.bare = rests[row].duration, rests[row].is_unchanged, rests[row].bare
        cue.frames_per_look, cue.looks, cue.long_tailed = scan_interval / interval, scans, 1 - boundedness
        _of_evidence(cue, evidences[row], time, scan_interval, boundedness)
        _of_motion(cue, motions[row], width, height)
        _of_conditions(cue)
        for other in range(len(cues) if cue.contained > _MOSTLY else 0):
            if counts[other] and identities[other].first_seen < identities[row].first_seen:
                cue.part_of = max(cue.part_of, _as_upper_part(xyxy[row], xyxy[other]))
        for other in range(len(cues) if identities[row].id == 0 else 0):
            is_awaited = evidences[other].missed < max(_JUST_MISSED, rests[other].duration)
            if identities[other].id > 0 and evidences[other].detection < 0 and is_awaited:
                smaller = min(area(xyxy[row]), area(xyxy[other]))
                cue.on_missed = max(cue.on_missed, shared_area(xyxy[row], xyxy[other]) / smaller)
            if counts[other]:
                cue.adjoining = max(cue.adjoining, _as_appendage(xyxy[row], xyxy[other]))


@kernel
def _as_appendage(part: Array, whole: Array) -> float:
    """From 0 to 1: the share of a box that lies in or just around another, times how much smaller it is."""
    shared, reach = 1.0, _AROUND * max(whole[2] - whole[0], whole[3] - whole[1])
    for axis in range(2):
        shared *= max(min(part[axis + 2], whole[axis + 2] + reach) - max(part[axis], whole[axis] - reach), 0.0)
    return shared / area(part) * max(1 - area(part) / area(whole), 0.0)


@kernel
def _as_upper_part(part: Array, whole: Array) -> float:
    """From 0 to 1: the intersection over union of a box with as much of the top of a taller one."""
    height = part[3] - part[1]
    if height > _MOST_PART * (whole[3] - whole[1]):
        return 0.0
    shared = max(min(part[2], whole[2]) - max(part[0], whole[0]), 0.0) * max(height - abs(part[1] - whole[1]), 0.0)
    return shared / (height * (part[2] - part[0] + whole[2] - whole[0]) - shared)


@kernel
def _of_evidence(cue: TargetCues, record: Evidence, time: float, scan_interval: float, boundedness: float) -> None:
    cue.missed, cue.hits, cue.hit_rate, cue.rank = record.missed, record.hits, record.hit_rate, record.rank
    cue.strength, cue.usual_strength, cue.recent_strength = (
        record.strength,
        record.usual_strength,
        record.recent_strength,
    )
    cue.chance, cue.usual_chance, cue.credit = record.chance, record.usual_chance, record.credit
    cue.standing, cue.usual_standing, cue.peak_standing = record.standing, record.usual_standing, record.peak_standing
    cue.belief, cue.usual_belief, cue.recent_belief = record.belief, record.usual_belief, record.recent_belief
    cue.peak_belief, cue.usual_rival, cue.blob_share = record.peak_belief, record.usual_rival, record.blob_share
    cue.match_score, cue.rival_score = record.match_score, record.rival_score
    cue.usual_fit, cue.usual_misfit = record.usual_fit, record.usual_misfit
    cue.unseen, cue.detected_time = time - record.last_seen, record.hits * scan_interval
    cue.presence = cue.detected_time / (cue.age + scan_interval)
    cue.usual_doubt = (1 - record.usual_strength) * boundedness
    cue.peak_doubt = (1 - record.peak_strength) * boundedness


@kernel
def _of_motion(cue: TargetCues, record: Motion, right: float, bottom: float) -> None:
    (x, y, width, height), unit = record.state, unit_of(record.state)
    cue.spread = record.variance[0] ** 0.5 / unit
    cue.relative_spread = (record.variance[0] / width**2 + record.variance[1] / height**2) ** 0.5
    cue.speed, cue.growth = np.hypot(record.velocity[0], record.velocity[1]) / unit, abs(record.course[3]) / unit
    cue.parked, cue.travel = record.odds[PARKED] * record.has_velocity, record.travel
    cue.visible = min(record.last_box[2] / record.whole[0], record.last_box[3] / record.whole[1], 1.0)
    cue.log_aspect, cue.own_confidence = np.log(width / height), record.own_confidence
    cue.margin = min(min(x, right - x) / width, min(y, bottom - y) / height)


@kernel
def _of_conditions(cue: TargetCues) -> None:
    cue.unsure, cue.noisy = _condition(cue.relative_spread, _UNSURE), _condition(cue.detector_noise, _NOISY)
    cue.patchy, cue.erratic = _condition(cue.miss_rate, _PATCHY), _condition(cue.unpredictability, _ERRATIC)
    cue.sure, cue.precise, cue.reliable, cue.calm = 1 - cue.unsure, 1 - cue.noisy, 1 - cue.patchy, 1 - cue.erratic
    cue.loose, cue.stationary = 1.0, _condition(cue.settled, _STATIONARY)


@kernel
def _condition(value: float, knots: tuple[float, float, float]) -> float:
    low, middle, high = knots
    return min(max(0.5 + 0.5 * (value - middle) / (middle - low if value < middle else high - middle), 0.0), 1.0)
