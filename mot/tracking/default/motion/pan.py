"""The camera's pan when there are no frames, from the shift that all targets have in common."""

from typing import NamedTuple

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.storage.state import Stateful
from mot.tracking.columns import Rows
from mot.tracking.default.estimates.classes import NOISE, ClassStatistics
from mot.tracking.default.estimates.detector import Grades
from mot.tracking.default.motion.shifts import move_with_camera
from mot.tracking.default.situation import Situation
from mot.tracking.targets import Evidence, Motion, unit_of

_MEMORY = 0.05  # How much of each scan enters the estimate of the camera's unsteadiness.
_SPEED_MEMORY = 0.3  # Seconds.
_SPEED_GAIN = 0.7
_MIN_SUPPORT = 2.0  # Targets that must agree on a shift,
_MIN_JOLT_SUPPORT = 3.5  # ... and on one that this camera has not shown the like of.
_JOLT_DEVIATIONS = 4.0
_MAX_TARGETS = 40
_LEAST_STRENGTH = 0.55
_ITERATIONS = 3
_REACH = 1.5  # Heights, plus three deviations of the unsteadiness.
_OUTLIER = 0.02  # The weight of "none of these detections", against 1 for a perfect fit.
_GOOD_FIT = 0.6  # With this share of the best possible support, no other shift is tried.
_MAX_TRIALS = 48
_JOLT_COST = 6.0  # The log odds against a shift that is far beyond the unsteadiness.


class ShiftPairs(NamedTuple):
    """P pairs of a sure target and a detection near it, with those of one target next to each other.

    `offset` and `variance` are P x 2, in pixels; `likeness` is how well their heights agree.
    """

    target: Array
    offset: Array
    variance: Array
    likeness: Array


class Pan(Stateful, tag="default.pan"):
    """A fixed camera soon shows no common shift beyond chance, and from then on gets no correction."""

    def __init__(self) -> None:
        self._unsteadiness = np.zeros(2)  # The variance of the camera's step, in pixels squared.
        self._velocity = np.zeros(2)

    def advance(self, situation: Situation, class_row: Array) -> None:
        """Shift the targets' predictions by what they all are from the detections."""
        step, classes = situation.step, situation.estimates.classes.rows
        tables = (step.targets.motion.rows, step.targets.evidence.rows, classes, class_row)
        scan = (step.detection_states, situation.grades.rows, step.stream.scan_interval if step.scanned else 0.0)
        _advance(self._velocity, self._unsteadiness, step.interval, *tables, *scan)


@kernel
def _advance(
    velocity: Array,
    unsteadiness: Array,
    interval: float,
    records: Rows[Motion],
    evidence: Rows[Evidence],
    classes: Rows[ClassStatistics],
    class_row: Array,
    states: Array,
    grades: Rows[Grades],
    scan_interval: float,
) -> None:
    """`scan_interval` is 0 where there was no scan."""
    matrix, expected, innovation, variance = np.zeros((2, 3)), np.empty(2), np.zeros(2), np.zeros(2)
    for axis in range(2):
        velocity[axis] *= np.exp(-interval / _SPEED_MEMORY)
        expected[axis] = velocity[axis] * interval
    if scan_interval > 0:
        pairs = _find_pairs(records, evidence, classes, class_row, states, grades, expected, unsteadiness)
        innovation, variance = _measure(pairs, unsteadiness)
    for axis in range(2):
        velocity[axis] += _SPEED_GAIN * innovation[axis] / max(scan_interval, 1e-3)
        matrix[axis, axis], matrix[axis, 2] = 1.0, expected[axis] + innovation[axis]
    move_with_camera(records, matrix, 1.0, variance)


@kernel
def _find_pairs(
    records: Rows[Motion],
    evidence: Rows[Evidence],
    classes: Rows[ClassStatistics],
    class_row: Array,
    states: Array,
    grades: Rows[Grades],
    expected: Array,
    unsteadiness: Array,
) -> ShiftPairs:
    room = _MAX_TARGETS * 12
    target, offset, variance, likeness = (
        np.empty(room, np.int64),
        np.empty((room, 2)),
        np.empty((room, 2)),
        np.empty(room),
    )
    count = sure_targets = 0
    slack = 3 * max(unsteadiness[0], unsteadiness[1], 0.0) ** 0.5
    for row in range(len(records)):
        if not evidence[row].active or evidence[row].usual_trust < _LEAST_STRENGTH or sure_targets == _MAX_TARGETS:
            continue
        record, noise = records[row], classes[class_row[row]].dynamics[:, NOISE]
        unit, sure_targets = unit_of(record.state), sure_targets + 1
        for index, state in enumerate(states):
            across, down = state[0] - record.state[0] - expected[0], state[1] - record.state[1] - expected[1]
            if (
                max(abs(across), abs(down)) > _REACH * unit + slack
                or count == room
                or grades[index].trust < _LEAST_STRENGTH
            ):
                continue
            misfit = (state[3] - record.state[3]) ** 2 / (record.variance[3] + (noise[3] * unit) ** 2)
            target[count], likeness[count], offset[count, 0], offset[count, 1] = (
                row,
                (1 + misfit / 8) ** -2,
                across,
                down,
            )
            for axis in range(2):
                variance[count, axis] = record.variance[axis] + (noise[axis] * unit) ** 2
            count += likeness[count] > _OUTLIER
    return ShiftPairs(target[:count], offset[:count], variance[:count], likeness[:count])


@kernel
def _measure(pairs: ShiftPairs, unsteadiness: Array) -> tuple[Array, Array]:
    """The shift and its variance, each shrunk by what this camera is known to do. It updates `unsteadiness`."""
    known = np.maximum(unsteadiness, 0.0)
    shift, variance, support = _likeliest_start(pairs, known), np.ones(2), 0.0
    for iteration in range(_ITERATIONS):
        support = _refine(pairs, shift, known / 4**iteration * (iteration < _ITERATIONS - 1), variance)
    if support < _MIN_SUPPORT:
        return np.zeros(2), known
    for axis in range(2):
        unsteadiness[axis] += _MEMORY * (shift[axis] ** 2 - variance[axis] - unsteadiness[axis])
        jolt = shift[axis] ** 2 - _JOLT_DEVIATIONS**2 * variance[axis] if support >= _MIN_JOLT_SUPPORT else 0.0
        prior = max(unsteadiness[axis], jolt, 0.0)
        shift[axis] *= prior / (prior + variance[axis])
        variance[axis] *= prior / (prior + variance[axis])
    return shift, variance


@kernel
def _fit(pairs: ShiftPairs, pair: int, shift: Array, slack: Array) -> float:
    misfit = 0.0
    for axis in range(2):
        misfit += (pairs.offset[pair, axis] - shift[axis]) ** 2 / (pairs.variance[pair, axis] + slack[axis])
    return pairs.likeness[pair] / (1 + misfit / 4) ** 3


@kernel
def _evidence_for(pairs: ShiftPairs, shift: Array, slack: Array) -> tuple[float, float]:
    """The log likelihood of a shift, and the most that any could have."""
    total = most = weight = 0.0
    for pair in range(len(pairs.target)):
        weight = max(weight, _fit(pairs, pair, shift, slack))
        if pair + 1 == len(pairs.target) or pairs.target[pair + 1] != pairs.target[pair]:
            total, most, weight = total + np.log(1 + weight / _OUTLIER), most + np.log(1 + 1 / _OUTLIER), 0.0
    return total, most


@kernel
def _likeliest_start(pairs: ShiftPairs, unsteadiness: Array) -> Array:
    """No shift, unless that fits badly and the offset of some pair suits the others far better."""
    shift, no_slack = np.zeros(2), np.zeros(2)
    best, most = _evidence_for(pairs, shift, no_slack)
    if best < _GOOD_FIT * most:
        for pair in range(min(len(pairs.target), _MAX_TRIALS)):
            trial, cost = pairs.offset[pair], 0.0
            for axis in range(2):
                cost += trial[axis] ** 2 / (2 * unsteadiness[axis] + pairs.variance[pair, axis])
            # The pair that proposes a shift always fits it, so that pair's support does not count.
            total = _evidence_for(pairs, trial, no_slack)[0] - min(cost, _JOLT_COST) - np.log(1 / _OUTLIER)
            if total > best:
                best, shift[0], shift[1] = total, trial[0], trial[1]
    return shift


@kernel
def _refine(pairs: ShiftPairs, shift: Array, slack: Array, variance: Array) -> float:
    """One step of expectation-maximisation over which detection is each target's. Return how many targets agree."""
    total, information, pull = np.zeros(2), np.full(2, 1e-12), np.zeros(2)
    support = weight = 0.0
    for pair in range(len(pairs.target)):
        fit = _fit(pairs, pair, shift, slack)
        weight += fit
        for axis in range(2):
            pull[axis] += fit * pairs.offset[pair, axis]
        if pair + 1 == len(pairs.target) or pairs.target[pair + 1] != pairs.target[pair]:
            support += weight / (weight + _OUTLIER)
            for axis in range(2):
                total[axis] += pull[axis] / (weight + _OUTLIER) / pairs.variance[pair, axis]
                information[axis] += weight / (weight + _OUTLIER) / pairs.variance[pair, axis]
            weight = pull[0] = pull[1] = 0.0
    for axis in range(2):
        shift[axis], variance[axis] = total[axis] / information[axis], 1 / information[axis]
    return support
