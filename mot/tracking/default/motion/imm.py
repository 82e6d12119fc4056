"""An interacting multiple model (IMM) filter. Its modes are parked, cruising and turning.

A target that has been seen only once has guesses at its velocity in place of modes: see `newcomers.py`.
"""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.default.estimates.classes import (
    AGILITY,
    CRUISING,
    MODES,
    NOISE,
    PARKED,
    PERSISTENCE,
    RESTLESSNESS,
    TURNING,
    USUAL,
    WANDER,
    WILD,
    ClassStatistics,
)
from mot.tracking.default.motion import dynamics, parts
from mot.tracking.default.motion.axis import (
    COVARIANCE,
    VALUE,
    VARIANCE,
    VELOCITY,
    VELOCITY_VARIANCE,
    advance,
    density,
    distrust,
    nearing,
    update,
)
from mot.tracking.targets import GUESSES, Evidence, Motion, unit_of

_MIN_SIDE = 1.0  # Pixels.
_CHANGE_RATE = 0.7  # How often a target takes up a mode anew, each second.
_AGILITY = (0.0, 0.8, 3.0)  # Of each mode, times that of the class.
_WANDER = (0.4, 0.9, 2.0)
_LEAST_TURN = 1.0  # The agility of turning, however calm the class has been.
_LEAST_SHARE = 0.02
_SHARE_MEMORY = 1000.0  # Detections.
_GUESS_PRIOR_WEIGHT, _GUESS_MEMORY = 3.0, 100.0  # Newcomers.
_COURSE_MEMORY = 0.7  # Seconds.
_STEADY_MEMORY = (0.2, 0.2, 0.6, 0.6)
_ERROR_RATE, _CLASS_ERROR_RATE = 0.2, 0.02
_MOST_EXCESS = 0.1  # Squared sizes a second, of one target, in the estimate of how own trackers serve its class.
_MOST_PROBE_ERROR = 10.0
_LOST_PROBE = 1.0  # Sizes.
_ERROR_ALLOWANCE = 2.0  # An own tracker is distrusted once it errs this many times as much as motion alone does.


@kernel
def place(record: Motion) -> None:
    """Derive a record's box from its state."""
    for axis in range(2):
        record.state[axis + 2] = max(record.state[axis + 2], _MIN_SIDE)
        record.box[axis] = record.state[axis] - record.state[axis + 2] / 2
        record.box[axis + 2] = record.state[axis] + record.state[axis + 2] / 2


@kernel
def predict(
    records: Rows[Motion],
    evidence: Rows[Evidence],
    classes: Rows[ClassStatistics],
    class_row: Array,
    proposals: Array,
    hidden: Array,
    interval: float,
    packed: Array,
) -> None:
    """Advance by `interval` seconds.

    `proposals` are the boxes of the targets' own trackers, and `hidden` is how much of each target was. An own tracker
    measures the step, not the position, so its errors add up and detections correct them.
    """
    settings, before, own_step = packed[0], np.empty(4), np.empty(2)
    for row in range(len(records)):
        record, kind = records[row], classes[class_row[row]]
        own_variance = np.inf
        if record.own_confidence > 0:
            doubt = 1 + settings.own_cover * hidden[row] ** 2 + settings.own_missed * evidence[row].missed
            noise = settings.own_noise**2 * doubt / record.own_confidence**settings.own_sharpness
            shown_wrong = max(record.own_error - _ERROR_ALLOWANCE * record.probe_error, kind.own_excess, 0.0)
            own_variance = (noise + shown_wrong) * unit_of(record.state) ** 2 * interval
        for axis in range(4):
            before[axis] = record.state[axis]
        for axis in range(2):
            own_step[axis] = (proposals[row, axis] + proposals[row, axis + 2]) / 2 - before[axis]
        if record.has_velocity:
            dynamics.advance_probe(record, kind, interval)
            if evidence[row].active:
                _mix(record, kind.mode_shares, 1 - np.exp(-_CHANGE_RATE * interval))
        _advance_models(record, kind, interval, own_step, own_variance, settings.own_outlier)
        collapse(record)
        for axis in range(4):
            step = record.state[axis] - before[axis]
            record.own_path[axis] += own_step[axis] if axis < 2 and record.own_confidence > 0 else step
            record.steady[axis] += (
                step if axis < 2 else kind.dynamics[axis, PERSISTENCE] * record.course[axis] * interval
            )


@kernel
def _mix(record: Motion, shares: Array, change: float) -> None:
    """A share `change` of the odds goes to the modes anew, and takes the target's mean estimate with it."""
    for mode in range(MODES):
        record.odds[mode] = (1 - change) * record.odds[mode] + change * shares[mode]
        new = change * shares[mode] / record.odds[mode]
        for axis in range(4):
            model = record.models[mode, axis]
            gap, velocity_gap = record.state[axis] - model[VALUE], record.velocity[axis] - model[VELOCITY]
            model[VALUE] += new * gap
            model[VELOCITY] += new * velocity_gap
            model[VARIANCE] += new * (record.variance[axis] - model[VARIANCE] + (1 - new) * gap**2)
            model[COVARIANCE] += new * (record.covariance[axis] - model[COVARIANCE] + (1 - new) * gap * velocity_gap)
            model[VELOCITY_VARIANCE] += new * (
                record.velocity_variance[axis] - model[VELOCITY_VARIANCE] + (1 - new) * velocity_gap**2
            )


@kernel
def _advance_models(
    record: Motion, kind: ClassStatistics, interval: float, own_step: Array, own_variance: float, own_outlier: float
) -> None:
    unit, scale = unit_of(record.state), dynamics.scale_of(record)
    for index in range(MODES if record.has_velocity else GUESSES):
        mode, model = index if record.has_velocity else CRUISING, record.models[index]
        growth = nearing(model[3, VELOCITY], max(model[3, VALUE], _MIN_SIDE), record.anchor[3], interval)
        # The bolder guesses do not listen to the own tracker, which loses small, fast newcomers.
        listens = own_variance < np.inf and (record.has_velocity or index <= USUAL)
        for axis in range(4):
            values = kind.dynamics[axis]
            kept = 0.0 if mode == PARKED else np.exp(-values[RESTLESSNESS] * interval) if record.has_velocity else 1.0
            pull = 0.0 if mode == PARKED else (1 - kept) * values[PERSISTENCE] * record.course[axis]
            agility = max(_AGILITY[mode] * values[AGILITY] * scale, _LEAST_TURN * unit * (mode == TURNING and axis < 2))
            wander = (_WANDER[mode] * values[WANDER] * scale) ** 2 * interval
            one, with_velocity = model[axis], kept * model[axis, COVARIANCE]
            advance(one, interval, kept * growth, pull, agility**2 * dynamics.drift_time(values, interval), wander)
            if listens and axis < 2:
                step_variance = one[VELOCITY_VARIANCE] * interval**2 + wander
                innovation, innovation_variance = (
                    own_step[axis] - one[VELOCITY] * interval,
                    step_variance + own_variance,
                )
                if record.has_velocity:
                    record.odds[index] *= (
                        density(distrust(innovation, innovation_variance, 4.0), innovation_variance) * unit
                    )
                innovation_variance *= distrust(innovation, innovation_variance, own_outlier)
                update(
                    one,
                    innovation,
                    with_velocity * interval + step_variance,
                    one[VELOCITY_VARIANCE] * interval,
                    innovation_variance,
                )
            one[VELOCITY] *= growth


@kernel
def collapse(record: Motion) -> None:
    """Sum the models up in one estimate. A newcomer's guesses exclude each other, so it stands where they peak."""
    _normalise(record.odds)
    if record.has_velocity:
        _match_moments(record)
    else:
        best = (record.odds**2 / (record.models[:, 0, VARIANCE] * record.models[:, 1, VARIANCE])).argmax()
        for axis in range(4):
            record.state[axis], record.velocity[axis] = (
                record.models[best, axis, VALUE],
                record.models[best, axis, VELOCITY],
            )
            log_variance = 0.0
            for guess in range(GUESSES):
                log_variance += record.odds[guess] * np.log(record.models[guess, axis, VARIANCE])
            record.variance[axis] = np.exp(log_variance)
    place(record)


@kernel
def _normalise(odds: Array) -> None:
    total = odds.sum()
    for index in range(len(odds)):
        odds[index] = odds[index] / total if total > 0 else 1.0 * (index == CRUISING)


@kernel
def _match_moments(record: Motion) -> None:
    for axis in range(4):
        value = velocity = variance = covariance = velocity_variance = 0.0
        for index in range(GUESSES):
            value += record.odds[index] * record.models[index, axis, VALUE]
            velocity += record.odds[index] * record.models[index, axis, VELOCITY]
        for index in range(GUESSES):
            odds, model = record.odds[index], record.models[index, axis]
            gap, velocity_gap = model[VALUE] - value, model[VELOCITY] - velocity
            variance += odds * (model[VARIANCE] + gap**2)
            covariance += odds * (model[COVARIANCE] + gap * velocity_gap)
            velocity_variance += odds * (model[VELOCITY_VARIANCE] + velocity_gap**2)
        record.state[axis], record.velocity[axis], record.variance[axis] = value, velocity, variance
        record.covariance[axis], record.velocity_variance[axis] = covariance, velocity_variance


@kernel
def detection_variance(kind: ClassStatistics, axis: int, unit: float, strength: float, packed: Array) -> float:
    """Of one axis of a detection that nothing crowds, in pixels squared."""
    settings = packed[0]
    factor = settings.detection_noise_position if axis < 2 else settings.detection_noise_size
    return (factor * kind.dynamics[axis, NOISE] * unit) ** 2 * (
        1 + settings.weak_detection * max(1 - strength, 0.0) ** 2
    )


@kernel
def correct(
    records: Rows[Motion],
    evidence: Rows[Evidence],
    classes: Rows[ClassStatistics],
    class_rows: Array,
    states: Array,
    trusts: Array,
    crowded: Array,
    hidden_part: Array,
    size: tuple[float, float],
    time: float,
    packed: Array,
) -> None:
    """Blend each record's detection into it, and learn from that how the targets of its class move.

    `states` and `trusts` are the detections'. One with a trust of -inf says that the target exists, but not where.
    Each target may be `crowded` by another, or have been matched with a box that lacks a `hidden_part` of it.
    `size` is the image's.
    """
    settings, variances, wider = packed[0], np.empty(4), np.empty(4)
    lessons = dynamics.blank_lessons(len(classes))
    for row in range(len(records)):
        record, detection, class_row = records[row], evidence[row].detection, class_rows[row]
        if detection < 0:
            if evidence[row].active and record.has_velocity:
                parts.restore_whole(record)
                place(record)
            continue
        kind, state, strength = classes[class_row], states[detection], trusts[detection]
        if strength == -np.inf:
            if not record.has_velocity:
                start_modes(record, kind)
            continue
        if hidden_part[row] > 0:
            parts.complete(record, evidence[row].active, state, size, wider)
            parts.take_part(record, state, wider)
        for axis in range(4):
            crowding = crowded[row] * (settings.crowded_position if axis < 2 else settings.crowded_size)
            variances[axis] = detection_variance(kind, axis, unit_of(record.state), strength, packed) * (1 + crowding)
        # Junk and doubtful links say little about how real targets behave.
        credit = min(strength, evidence[row].usual_trust, 1.0) ** 3
        elapsed = max(time - evidence[row].last_seen, 1e-3)
        if evidence[row].active:  # While a target is missed, its own tracker is not expected to hold it.
            _note_errors(record, state, variances, elapsed)
            if record.has_velocity and record.own_confidence > 0:
                excess = record.own_error - _ERROR_ALLOWANCE * record.probe_error
                kind.own_excess += (
                    credit * _CLASS_ERROR_RATE * (min(max(excess, -_MOST_EXCESS), _MOST_EXCESS) - kind.own_excess)
                )
        record.own_path[0], record.own_path[1] = state[0], state[1]
        for axis in range(4):
            # Boxes alone cannot tell a target's wander from a lasting error of the detector. Its own tracker can.
            lasting = settings.lasting_position if axis < 2 else settings.lasting_size
            extra = (record.own_confidence > 0) * lasting * kind.dynamics[axis, WANDER] ** 2
            extra += crowded[row] * settings.merged_noise**2
            wider[axis] = variances[axis] + extra * unit_of(record.state) ** 2
        _update_models(record, state, wider, settings.detection_outlier)
        if record.has_velocity:
            _learn_shares(kind.mode_shares, record.odds, credit / _SHARE_MEMORY)
            _match_moments(record)
            if _has_lost_its_probe(record, state):
                _start_probe(record)
            dynamics.correct_probe(record, state, variances, credit * (1 - record.odds[PARKED] / 2), lessons[class_row])
        else:
            kind.guess_weight = min(kind.guess_weight + credit, _GUESS_MEMORY)
            _learn_shares(kind.guess_shares, record.odds, credit / (kind.guess_weight + _GUESS_PRIOR_WEIGHT))
            _match_moments(record)
            start_modes(record, kind)
        _settle(record, state, elapsed, evidence[row].hits)
        parts.note_box(record, state, elapsed, max(evidence[row].hits, 1))
    dynamics.learn(classes, lessons)


@kernel
def _note_errors(record: Motion, state: Array, variances: Array, elapsed: float) -> None:
    """How far the own tracker, and motion alone, were from this detection: variances in heights squared a second."""
    own = probe = 0.0
    for axis in range(2):
        own += (state[axis] - record.own_path[axis]) ** 2
        probe += (state[axis] - record.probe[axis, 0, VALUE]) ** 2 * record.has_velocity + 2 * variances[axis]
    rate, scale = _ERROR_RATE if record.has_velocity else 1.0, unit_of(record.state) ** 2 * elapsed
    record.own_error += rate * (own / scale - record.own_error)
    record.probe_error += rate * (min(probe / scale, _MOST_PROBE_ERROR) - record.probe_error)


@kernel
def _update_models(record: Motion, state: Array, variances: Array, outlier: float) -> None:
    for index in range(MODES if record.has_velocity else GUESSES):
        misfit = product = 1.0
        for axis in range(4):
            one = record.models[index, axis]
            innovation, innovation_variance = state[axis] - one[VALUE], one[VARIANCE] + variances[axis]
            misfit, product = (
                misfit * distrust(innovation, innovation_variance, 4.0),
                product * innovation_variance,
            )
            innovation_variance = one[VARIANCE] + variances[axis] * distrust(innovation, innovation_variance, outlier)
            update(one, innovation, one[VARIANCE], one[COVARIANCE], innovation_variance)
        record.odds[index] *= density(misfit, product)
    _normalise(record.odds)


@kernel
def _learn_shares(shares: Array, odds: Array, rate: float) -> None:
    for index in range(len(shares)):
        least = _LEAST_SHARE / 4 if index == WILD else _LEAST_SHARE
        shares[index] = max(shares[index] + rate * (odds[index] - shares[index]), least)
    _normalise(shares)


@kernel
def start_modes(record: Motion, kind: ClassStatistics) -> None:
    """Start every mode, and the probe, from the record's one estimate."""
    record.has_velocity = True
    record.odds[:] = 0.0
    _start_probe(record)
    for axis in range(4):
        one = record.probe[axis, 0]
        for mode in range(MODES):
            record.odds[mode] = kind.mode_shares[mode]
            for number in range(5):
                record.models[mode, axis, number] = one[number]


@kernel
def _start_probe(record: Motion) -> None:
    record.probe[:] = 0.0
    for axis in range(4):
        one = record.probe[axis, 0]
        one[VALUE], one[VELOCITY], one[VARIANCE] = record.state[axis], record.velocity[axis], record.variance[axis]
        one[COVARIANCE], one[VELOCITY_VARIANCE] = record.covariance[axis], record.velocity_variance[axis]


@kernel
def _has_lost_its_probe(record: Motion, state: Array) -> bool:
    """A robust filter that is far off never comes back, and would teach that the detector is wildly noisy."""
    gap = 0.0
    for axis in range(4):
        gap = max(gap, abs(record.probe[axis, 0, VALUE] - state[axis]))
    return gap > _LOST_PROBE * unit_of(state)


@kernel
def _settle(record: Motion, state: Array, elapsed: float, hits: int) -> None:
    """Update what follows the estimate slowly. Each is a plain mean at first."""
    place(record)
    way = np.hypot(record.state[0] - record.first_place[0], record.state[1] - record.first_place[1])
    record.travel = max(record.travel, 2 * way / (unit_of(record.state) + unit_of(record.first_place)))
    for axis in range(4):
        record.anchor[axis] = record.state[axis]
        rate = max(1 - np.exp(-elapsed / _COURSE_MEMORY), 2 / (hits + 1))
        record.course[axis] += rate * (record.velocity[axis] - record.course[axis])
        rate = max(1 - np.exp(-elapsed / _STEADY_MEMORY[axis]), 1 / (hits + 1))
        record.steady[axis] += rate * (record.state[axis] - record.steady[axis])
