"""Partial boxes. Where a target passes behind a pillar or out of the picture, one edge of its box sticks.

The filters follow the box that is seen, which seems to shrink and to slow down. The free edge shows the true motion.
"""

import numpy as np

from mot.boxes import Array
from mot.kernels import copy_into, kernel
from mot.tracking.columns import Rows
from mot.tracking.default.motion.axis import VALUE, VARIANCE, VELOCITY
from mot.tracking.targets import GUESSES, Evidence, Motion, unit_of

PARTIAL = 0.75  # A box with less of the whole's width or height is a part.

_WHOLE_MEMORY = 2.0  # Seconds after which a narrower box is the target's own shape.
_EDGE_MEMORY = 0.35
_AT_THE_EDGE = 0.06  # Of a side.
_ENTERING_TIME = 0.4  # Seconds.
_ENTERING_WANDER, _CUT_OFF_WANDER = 1.0, 0.15  # Sizes in one second.
_LEAST_SPEED = 0.15  # Of its own length, a second.
_WHOLE_DOUBT = 0.25  # The deviation of a restored box, as a share of what was hidden.
_STUCK = 0.4  # The most speed of a stuck edge, as a share of the free one's.


@kernel
def note_box(record: Motion, state: Array, elapsed: float, hits: int) -> None:
    """Take in a detection, `elapsed` seconds after the last of `hits` earlier ones."""
    rate, relaxing = max(1 - np.exp(-elapsed / _EDGE_MEMORY), 1 / hits), 1 - np.exp(-elapsed / _WHOLE_MEMORY)
    for edge in range(4):
        axis, way = edge % 2, 0.5 if edge >= 2 else -0.5
        step = state[axis] - record.last_box[axis] + way * (state[axis + 2] - record.last_box[axis + 2])
        record.edge_velocity[edge] += rate * (step / elapsed - record.edge_velocity[edge])
    copy_into(record.last_box, state)
    # The axis that has kept its length tells how much nearer the target has come.
    scale = max(record.state[2] / record.whole[0], record.state[3] / record.whole[1])
    is_cut = _free_speed(record, 0) != 0 or _free_speed(record, 1) != 0
    for axis in range(2):
        whole, seen = (max(scale, 1.0) if is_cut else min(scale, 1.0)) * record.whole[axis], record.state[axis + 2]
        record.whole[axis] = max(whole + (0.0 if is_cut else relaxing) * (seen - whole), seen)


@kernel
def _free_speed(record: Motion, axis: int) -> float:
    """The velocity of an edge that is closing in on a stuck one; 0 if there is none."""
    low, high = record.edge_velocity[axis], record.edge_velocity[axis + 2]
    free, stuck, way = (low, high, 1.0) if abs(low) > abs(high) else (high, low, -1.0)
    is_closing = way * free > _LEAST_SPEED * record.whole[axis] and abs(stuck) < _STUCK * abs(free)
    return free if is_closing else 0.0


@kernel
def restore_whole(record: Motion) -> None:
    """As a target vanishes: if it was passing behind something, go on with its whole box at the free edge's speed."""
    for axis in range(2):
        free, seen, whole = _free_speed(record, axis), record.last_box[axis + 2], record.whole[axis]
        if seen < PARTIAL * whole and free != 0:
            ahead = record.state[axis] - record.anchor[axis]
            _set_axis(record, axis, record.last_box[axis] + np.sign(free) * (whole - seen) / 2 + ahead, whole)
            _set_axis(record, 1 - axis, record.state[1 - axis], record.whole[1 - axis])
            for row in range(4):
                _widen(record, row, (_WHOLE_DOUBT * (whole - seen)) ** 2)
            record.course[axis] = record.velocity[axis] = record.probe[axis, 0, VELOCITY] = free
            record.course[axis + 2] = record.velocity[axis + 2] = record.probe[axis + 2, 0, VELOCITY] = 0.0
            for model in range(GUESSES):
                record.models[model, axis, VELOCITY], record.models[model, axis + 2, VELOCITY] = free, 0.0


@kernel
def complete(record: Motion, is_active: bool, state: Array, size: tuple[float, float], whole: Array) -> float:
    """Write the `whole` box of which a detection's `state` would be a part, and return the share that is hidden.

    An active target may be leaving the picture of this `size`, and a missed one coming out from behind something.
    """
    for axis in range(4):
        whole[axis] = state[axis]
    return _beyond_the_edge(record, state, size, whole) if is_active else _behind_something(record, state, whole)


@kernel
def _beyond_the_edge(record: Motion, state: Array, size: tuple[float, float], whole: Array) -> float:
    for axis in range(2):
        low, high = state[axis] - state[axis + 2] / 2, state[axis] + state[axis + 2] / 2
        near = _AT_THE_EDGE * record.state[axis + 2]
        before = max(low - record.box[axis], 0.0) if abs(low) < near else 0.0
        after = max(record.box[axis + 2] - high, 0.0) if abs(high - size[axis]) < near else 0.0
        if before + after > near:
            whole[axis], whole[axis + 2] = state[axis] + (after - before) / 2, state[axis + 2] + before + after
    return 1 - state[2] * state[3] / (whole[2] * whole[3])


@kernel
def _behind_something(record: Motion, state: Array, whole: Array) -> float:
    axis = 0 if state[2] / record.state[2] < state[3] / record.state[3] else 1
    seen, share_of_other = state[axis + 2] / record.state[axis + 2], state[3 - axis] / record.state[3 - axis]
    if seen >= PARTIAL * min(share_of_other, 1.0):
        return 0.0
    whole[axis + 2] = record.state[axis + 2] * min(share_of_other, 1.0)
    whole[axis] -= np.sign(state[axis] - record.state[axis]) * (whole[axis + 2] - state[axis + 2]) / 2
    return 1 - state[axis + 2] / whole[axis + 2]


@kernel
def take_part(record: Motion, state: Array, whole: Array) -> None:
    """The target is seen as the part `state` of a `whole`. The filters follow what is seen."""
    for axis in range(2):
        if whole[axis + 2] != state[axis + 2]:
            _set_axis(record, axis, record.state[axis] + state[axis] - whole[axis], state[axis + 2])


@kernel
def _set_axis(record: Motion, axis: int, centre: float, length: float) -> None:
    for row, value in ((axis, centre), (axis + 2, length)):
        record.state[row] = record.steady[row] = record.probe[row, 0, VALUE] = value
        for model in range(GUESSES):
            record.models[model, row, VALUE] = value


@kernel
def doubt_cut_off_boxes(
    records: Rows[Motion], evidence: Rows[Evidence], size: tuple[float, float], interval: float
) -> None:
    """After a scan. A box that the picture's edge cuts off changes shape fast, most of all as its target comes in."""
    for row in range(len(records)):
        record, is_cut_off = records[row], False
        for axis in range(2):
            centre, half = record.last_box[axis], record.last_box[axis + 2] / 2
            is_cut_off |= min(abs(centre - half), abs(centre + half - size[axis])) < 2 * _AT_THE_EDGE * half
        if is_cut_off and evidence[row].detection >= 0:
            wander = _ENTERING_WANDER if evidence[row].hits * interval <= _ENTERING_TIME else _CUT_OFF_WANDER
            of_size = (wander * unit_of(record.state)) ** 2 * min(interval, _ENTERING_TIME)
            for axis in range(4):
                _widen(record, axis, of_size / 4 if axis < 2 else of_size)


@kernel
def _widen(record: Motion, axis: int, variance: float) -> None:
    record.variance[axis] += variance
    for model in range(GUESSES):
        record.models[model, axis, VARIANCE] += variance
