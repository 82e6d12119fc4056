"""Which detections are near enough to a target to be worth scoring."""

from typing import NamedTuple

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.overlaps import overlap_of_states
from mot.tracking.step import Step
from mot.tracking.targets import Motion, unit_of

_REACH_DEVIATIONS = 4.0
_MAX_REACH = 3.0
_MAX_HEIGHT_RATIO = 2.2
_FLICKER_OVERLAP = 0.5  # A detection of another class continues a target only if it fits this well,
_FLICKER_TIME = 0.25  # ... and for no longer than this many seconds
_FLICKER_LOOKS = 3  # ... or this many looks, whichever is more.


class _Classes(NamedTuple):
    of_target: Array
    may_flicker: Array
    of_detection: Array


def gate(step: Step, reach: Array) -> tuple[Array, Array]:
    """The targets and detections of the pairs within each target's `reach` in heights, widened by its uncertainty."""
    max_dissent = max(_FLICKER_LOOKS, round(_FLICKER_TIME / step.stream.scan_interval))
    targets = step.targets
    may_flicker = targets.evidence.active & (targets.identity.class_dissent < max_dissent)
    classes = _Classes(targets.identity.class_id.copy(), may_flicker, step.detections.class_id)
    return _gate(targets.motion.rows, reach, step.detection_states, classes)


@kernel
def _near(record: Motion, target: int, reach: float, states: Array, classes: _Classes, found: Array) -> int:
    """Write the detections inside one target's gate to `found`, and return how many there are."""
    state = record.state
    unit = unit_of(state)
    reach_x = min(reach * unit + _REACH_DEVIATIONS * record.variance[0] ** 0.5, _MAX_REACH * unit)
    reach_y = min(reach * unit + _REACH_DEVIATIONS * record.variance[1] ** 0.5, _MAX_REACH * unit)
    class_id, may_flicker = classes.of_target[target], classes.may_flicker[target]
    count = 0
    for index in range(len(states)):
        if abs(states[index, 0] - state[0]) > reach_x or abs(states[index, 1] - state[1]) > reach_y:
            continue
        if not 1 / _MAX_HEIGHT_RATIO < states[index, 3] / state[3] < _MAX_HEIGHT_RATIO:
            continue
        if classes.of_detection[index] == class_id or (
            may_flicker and overlap_of_states(state, states[index]) > _FLICKER_OVERLAP
        ):
            found[count] = index
            count += 1
    return count


@kernel
def _gate(records: Rows[Motion], reach: Array, states: Array, classes: _Classes) -> tuple[Array, Array]:
    found = np.empty(len(states), np.int64)
    targets, detections = [], []
    for target in range(len(records)):
        for place in range(_near(records[target], target, reach[target], states, classes, found)):
            targets.append(target)
            detections.append(found[place])
    return np.array(targets), np.array(detections)
