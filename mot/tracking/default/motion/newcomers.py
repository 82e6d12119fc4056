"""How a target may move before it has a velocity of its own.

It holds several guesses at once: standing about, moving at its class's usual speed in any direction, or much faster;
moving as its nearest neighbour does; as others did at that place; or as the camera's advance implies. Its second
detection picks among them, and the class learns which to believe.
"""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.default.estimates.classes import (
    NEIGHBOUR,
    PLACE,
    PLACES,
    WILD,
    ZOOM,
    ZOOM_TERMS,
    ClassStatistics,
)
from mot.tracking.default.motion.axis import VALUE, VARIANCE, VELOCITY, VELOCITY_VARIANCE
from mot.tracking.default.motion.dynamics import solve
from mot.tracking.default.motion.imm import collapse, detection_variance
from mot.tracking.targets import GUESSES, Evidence, Motion, unit_of

_SPEEDS = (0.3, 1.0, 3.0, 3.0, 0.2, 0.2, 0.2)  # The deviation of each guess, in the class's usual speeds,
_OWN_SHARE = 0.25  # ... and as a share of the guessed speed.
_WILD_STEP = 1.5  # Heights between two looks, whatever their interval.
_LEAST_SPEED = 0.05
_SPEED_PRIOR_WEIGHT, _SPEED_MEMORY = 0.5, 100.0  # Seconds of targets.
_DEVIATION_PER_MEAN = 1.25  # For a normal distribution.
_NEIGHBOUR_REACH, _PLACE_REACH, _SAME_PLACE = 4.0, 1.2, 0.5  # Heights.
_SIZE_WEIGHT = 3.0  # A target of twice the height is as unlike as one this many times log 2 heights away.
_PLACE_INTERVAL = 0.4  # Seconds between two notes of one target.
_ZOOM_MEMORY = 0.7  # Seconds.
_ZOOM_RIDGE = 1e-3
_LEAST_STRENGTH, _LEAST_HITS = 0.5, 3


@kernel
def is_witness(evidence: Evidence) -> bool:
    """Whether a target's velocity is fit to learn from."""
    return evidence.active and evidence.hits >= _LEAST_HITS and evidence.usual_trust > _LEAST_STRENGTH


@kernel
def begin(
    records: Rows[Motion],
    evidence: Rows[Evidence],
    classes: Rows[ClassStatistics],
    class_row: Array,
    states: Array,
    trusts: Array,
    first: int,
    scan_interval: float,
    packed: Array,
) -> None:
    """Start the records from `first` on, each from its detection."""
    velocities, trust = np.zeros((GUESSES, 4)), np.ones(GUESSES)
    for row in range(first, len(records)):
        record, detection, kind = records[row], evidence[row].detection, classes[class_row[row]]
        state = states[detection]
        unit = unit_of(state)
        trust[NEIGHBOUR] = _as_neighbour(records, evidence, class_row, row, state, velocities[NEIGHBOUR])
        trust[PLACE] = _as_at_place(kind, state, velocities[PLACE])
        trust[ZOOM] = _as_zoom_implies(kind, state, velocities[ZOOM])
        for axis in range(4):
            record.anchor[axis] = record.steady[axis] = state[axis]
            record.first_place[axis] = record.last_box[axis] = state[axis]
            variance = detection_variance(kind, axis, unit, trusts[detection], packed)
            for guess in range(GUESSES):
                speed_variance = (_SPEEDS[guess] * kind.speed[axis] * unit) ** 2 + (
                    _OWN_SHARE * velocities[guess, axis]
                ) ** 2
                if guess == WILD and axis < 2:
                    speed_variance += (_WILD_STEP * unit / scan_interval) ** 2
                one = record.models[guess, axis]
                one[VALUE], one[VELOCITY], one[VARIANCE] = state[axis], velocities[guess, axis], variance
                one[VELOCITY_VARIANCE], record.odds[guess] = speed_variance, kind.guess_shares[guess] * trust[guess]
        record.own_path[0], record.own_path[1] = state[0], state[1]
        record.whole[0], record.whole[1] = state[2], state[3]
        collapse(record)


@kernel
def _unlikeness(state: Array, x: float, y: float, unit: float) -> float:
    """The squared distance, in heights, from a state to a target of that `unit` at `x`, `y`."""
    own = unit_of(state)
    ratio = 2 * (own - unit) / (own + unit)
    return ((state[0] - x) ** 2 + (state[1] - y) ** 2) / (own * unit) + (_SIZE_WEIGHT * ratio) ** 2


@kernel
def _as_neighbour(
    records: Rows[Motion], evidence: Rows[Evidence], class_row: Array, row: int, state: Array, velocity: Array
) -> float:
    """Write the guess to `velocity`, and return how far to trust it."""
    least, velocity[:] = np.inf, 0.0
    for other in range(row):
        record = records[other]
        if class_row[other] == class_row[row] and is_witness(evidence[other]):
            unlikeness = _unlikeness(state, record.state[0], record.state[1], unit_of(record.state))
            if unlikeness < least:
                least = unlikeness
                for axis in range(4):
                    velocity[axis] = record.velocity[axis] * unit_of(state) / unit_of(record.state)
    return 1 / (1 + least / _NEIGHBOUR_REACH**2)


@kernel
def _as_at_place(kind: ClassStatistics, state: Array, velocity: Array) -> float:
    least, velocity[:] = np.inf, 0.0
    for index in range(min(kind.places_seen, PLACES)):
        note = kind.places[index]
        unlikeness = _unlikeness(state, note[0], note[1], note[2])
        if unlikeness < least:
            least = unlikeness
            for axis in range(4):
                velocity[axis] = note[3 + axis] * unit_of(state) / note[2]
    return 1 / (1 + (least / _PLACE_REACH**2) ** 2)


@kernel
def _zoom_terms(state: Array, axis: int, terms: Array) -> None:
    """A camera that turns shifts all targets alike. One that advances spreads them from a point, the near ones most.

    With the height standing for nearness, each axis's velocity is linear in these terms.
    """
    terms[:] = 0.0
    if axis < 2:
        terms[axis], terms[2 + axis] = 1.0, state[3]
    terms[4] = state[3] * state[axis]


@kernel
def _as_zoom_implies(kind: ClassStatistics, state: Array, velocity: Array) -> float:
    velocity[:] = 0.0
    if kind.zoom_moments[0, 0] == 0:
        return 0.0
    system, terms = kind.zoom_moments.copy(), np.empty(ZOOM_TERMS)
    for term in range(ZOOM_TERMS):
        system[term, term] = system[term, term] * (1 + _ZOOM_RIDGE) + 1e-30
    solve(system)
    for axis in range(4):
        _zoom_terms(state, axis, terms)
        for term in range(ZOOM_TERMS):
            velocity[axis] += terms[term] * system[term, ZOOM_TERMS]
    return 1.0


@kernel
def note_velocities(
    records: Rows[Motion], evidence: Rows[Evidence], classes: Rows[ClassStatistics], class_row: Array, interval: float
) -> None:
    """After a look, `interval` seconds after the last: learn what the guesses are made from."""
    terms, has_faded = np.empty(ZOOM_TERMS), np.zeros(len(classes), np.bool_)
    for row in range(len(records)):
        record, kind = records[row], classes[class_row[row]]
        if not is_witness(evidence[row]):
            continue
        unit, fading = unit_of(record.state), 1.0 if has_faded[class_row[row]] else np.exp(-interval / _ZOOM_MEMORY)
        has_faded[class_row[row]] = True
        kind.speed_weight = min(kind.speed_weight + interval, _SPEED_MEMORY)
        rate = min(interval / (kind.speed_weight + _SPEED_PRIOR_WEIGHT), 1.0)
        for axis in range(4):
            speed = _DEVIATION_PER_MEAN * abs(record.velocity[axis]) / unit
            kind.speed[axis] = max(kind.speed[axis] + rate * (speed - kind.speed[axis]), _LEAST_SPEED)
            _zoom_terms(record.state, axis, terms)
            for term in range(ZOOM_TERMS):
                for other in range(ZOOM_TERMS + 1):
                    product = terms[term] * (terms[other] if other < ZOOM_TERMS else record.velocity[axis]) / unit**2
                    kind.zoom_moments[term, other] = (
                        kind.zoom_moments[term, other] * (fading if axis == 0 else 1) + product
                    )
        since_first = evidence[row].hits - _LEAST_HITS
        if since_first % max(round(_PLACE_INTERVAL / interval), 1) == 0:
            # A target's first note is of the place where it appeared, for that is where the next one will.
            _note_place(kind, record, 0.0 if since_first else (_LEAST_HITS - 1) * interval)


@kernel
def _note_place(kind: ClassStatistics, record: Motion, ago: float) -> None:
    """A note replaces one of the same place, so that parked targets do not crowd out all others."""
    index, state = kind.places_seen % PLACES, record.state.copy()
    for axis in range(2):
        state[axis] -= ago * record.velocity[axis]
    for other in range(min(kind.places_seen, PLACES)):
        if _unlikeness(state, kind.places[other, 0], kind.places[other, 1], kind.places[other, 2]) < _SAME_PLACE**2:
            index = other
            break
    else:
        kind.places_seen += 1
    note = kind.places[index]
    note[0], note[1], note[2] = state[0], state[1], unit_of(state)
    for axis in range(4):
        note[3 + axis] = record.velocity[axis]
