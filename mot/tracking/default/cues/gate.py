"""Which detections each target could have reached, and how well each fits its motion."""

from typing import NamedTuple

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.default.estimates.classes import MODES, NOISE, ClassStatistics
from mot.tracking.default.estimates.detector import Grades
from mot.tracking.default.motion.axis import VALUE, VARIANCE, density, distrust
from mot.tracking.default.motion.imm import detection_variance
from mot.tracking.default.motion.parts import complete
from mot.tracking.overlaps import overlap_of_states
from mot.tracking.targets import GUESSES, Evidence, Motion, unit_of

_REACH = 0.45  # The gate's least radius, in heights.
_REACH_DEVIATIONS = 3.5
_MAX_HEIGHT_RATIO = 2.2
MAX_PAIRS = 6  # Of one target: the likeliest, with strong detections first.
_STRENGTH_POWER = 3
_PART_ODDS = 0.1  # That a missed target comes back as a part.


class Measures(NamedTuple):
    """P pairs of a `target` and a `detection`.

    `offset` is 4 x P: the detection's centre x, centre y, width and height less the prediction's, in heights.
    `deviation` is the same in standard deviations. `density` is that of the detection's box under the target's motion
    models, in heights; `affinity` is its log, less that of a box that fits a target whose place is certain.
    All are of the detection's whole box, if it fits better as one that lacks a `hidden_part`.
    """

    target: Array
    detection: Array
    offset: Array
    deviation: Array
    overlap: Array
    anchor_overlap: Array
    density: Array
    affinity: Array
    hidden_part: Array


@kernel
def gate(
    records: Rows[Motion],
    evidences: Rows[Evidence],
    classes: Rows[ClassStatistics],
    class_row: Array,
    other_overlap: Array,
    states: Array,
    grades: Rows[Grades],
    packed: Array,
    size: tuple[float, float],
) -> Measures:
    """`states` are the detections' centres and sizes. One of another class needs its target's `other_overlap`."""
    order = _ordered_by_x(states)
    across, noise = states[:, 0][order], np.empty((len(states), 4))
    for index in range(len(states)):
        for axis in range(4):
            noise[index, axis] = detection_variance(
                classes[grades[index].class_row], axis, 1.0, grades[index].trust, packed
            )
    room, count = len(records) * MAX_PAIRS, 0
    targets, detections, densities, merits = (
        np.empty(room, np.int64),
        np.empty(room, np.int64),
        np.empty(room),
        np.empty(room),
    )
    whole, hidden_parts = np.empty(4), np.empty(room)
    for target in range(len(records)):
        record, first = records[target], count
        reach_x, reach_y = _reach(record, 0), _reach(record, 1)
        for place in range(np.searchsorted(across, record.state[0] - reach_x), len(order)):
            index = order[place]
            if across[place] > record.state[0] + reach_x:
                break
            is_other = grades[index].class_row != class_row[target]
            if abs(states[index, 1] - record.state[1]) > reach_y or (
                is_other and overlap_of_states(record.state, states[index]) < other_overlap[target]
            ):
                continue
            found = _density(record, states[index], noise[index]) if _is_as_tall(record, states[index]) else -1.0
            is_active = evidences[target].active
            hidden = complete(record, is_active, states[index], size, whole) if record.has_velocity else 0.0
            if hidden > 0 and _is_as_tall(record, whole):
                as_part = (1.0 if is_active else _PART_ODDS) * _density(record, whole, noise[index])
                found, hidden = max(found, as_part), hidden * (as_part > found)
            else:
                hidden = 0.0
            if found < 0:
                continue
            merit = found * (grades[index].trust + 0.1) ** _STRENGTH_POWER
            slot = count if count - first < MAX_PAIRS else first + merits[first:count].argmin()
            if slot == count or merit > merits[slot]:
                targets[slot], detections[slot], densities[slot], merits[slot] = target, index, found, merit
                hidden_parts[slot] = hidden
                count += slot == count
    return _measure(
        records,
        evidences,
        classes,
        class_row,
        states,
        size,
        targets[:count],
        detections[:count],
        densities[:count],
        hidden_parts[:count],
    )


@kernel
def _is_as_tall(record: Motion, state: Array) -> bool:
    most = _MAX_HEIGHT_RATIO + 2 * record.variance[3] ** 0.5 / record.state[3]
    return 1 / most < state[3] / record.state[3] < most


@kernel
def _ordered_by_x(states: Array) -> Array:
    """Shell's sort: numba's own `argsort` takes seconds to compile."""
    order, gap = np.arange(len(states)), len(states)
    while gap > 1:
        gap = max(gap * 4 // 9, 1)
        for place in range(gap, len(order)):
            moving = order[place]
            while place >= gap and states[order[place - gap], 0] > states[moving, 0]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = moving
    return order


@kernel
def _reach(record: Motion, axis: int) -> float:
    reach = 0.0
    for index in range(MODES if record.has_velocity else GUESSES):
        one = record.models[index, axis]
        reach = max(reach, abs(one[VALUE] - record.state[axis]) + _REACH_DEVIATIONS * one[VARIANCE] ** 0.5)
    return reach + _REACH * unit_of(record.state)


@kernel
def _density(record: Motion, state: Array, noise: Array) -> float:
    unit, total = unit_of(record.state), 0.0
    for index in range(MODES if record.has_velocity else GUESSES):
        misfit = variance = 1.0
        for axis in range(4):
            one = record.models[index, axis]
            innovation_variance = one[VARIANCE] / unit**2 + noise[axis]
            misfit, variance = (
                misfit * distrust((state[axis] - one[VALUE]) / unit, innovation_variance, 4.0),
                variance * innovation_variance,
            )
        total += record.odds[index] * density(misfit, variance)
    return total


@kernel
def _measure(
    records: Rows[Motion],
    evidences: Rows[Evidence],
    classes: Rows[ClassStatistics],
    class_row: Array,
    states: Array,
    size: tuple[float, float],
    targets: Array,
    detections: Array,
    densities: Array,
    hidden_parts: Array,
) -> Measures:
    count, whole = len(targets), np.empty(4)
    offset, deviation = np.empty((4, count)), np.empty((4, count))
    overlap, anchor_overlap, affinity = np.empty(count), np.empty(count), np.empty(count)
    for pair in range(count):
        record, state, kind = records[targets[pair]], states[detections[pair]], classes[class_row[targets[pair]]]
        if hidden_parts[pair] > 0:
            complete(record, evidences[targets[pair]].active, state, size, whole)
            state = whole
        unit, relative = unit_of(record.state), densities[pair]
        for axis in range(4):
            noise = kind.dynamics[axis, NOISE]
            offset[axis, pair] = (state[axis] - record.state[axis]) / unit
            deviation[axis, pair] = offset[axis, pair] / (record.variance[axis] / unit**2 + noise**2) ** 0.5
            relative *= noise
        overlap[pair], anchor_overlap[pair] = (
            overlap_of_states(record.state, state),
            overlap_of_states(record.anchor, state),
        )
        affinity[pair] = np.log(relative + 1e-300)
    return Measures(targets, detections, offset, deviation, overlap, anchor_overlap, densities, affinity, hidden_parts)
