"""Moving a target's whole estimate from outside its filters: with the camera, or back onto the target."""

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.default.estimates.classes import ClassStatistics
from mot.tracking.default.motion.axis import COVARIANCE, VALUE, VARIANCE, VELOCITY
from mot.tracking.default.motion.imm import place, start_modes
from mot.tracking.targets import GUESSES, Motion, Rest

_HELD_WITHIN = 0.15  # Of a side. Later detections may improve on the box that was pictured by this much.


@kernel
def move_with_camera(records: Rows[Motion], matrix: Array, zoom: float, doubt: Array) -> None:
    """`doubt` is the variance of the camera's step in x and y."""
    for record in records:
        for state in (record.state, record.anchor, record.steady, record.own_path, record.first_place, record.last_box):
            _move(state, matrix, zoom)
        _move(record.probe[:, 0, VALUE], matrix, zoom)
        for model in range(GUESSES):
            if record.odds[model] > 0:
                _move(record.models[model, :, VALUE], matrix, zoom)
                for axis in range(2):
                    record.models[model, axis, VARIANCE] += doubt[axis]
        for axis in range(2):
            record.variance[axis] += doubt[axis]
            record.probe[axis, 0, VARIANCE] += doubt[axis]
        place(record)


@kernel
def _move(state: Array, matrix: Array, zoom: float) -> None:
    x, y = state[0], state[1]
    for axis in range(2):
        state[axis] = matrix[axis, 0] * x + matrix[axis, 1] * y + matrix[axis, 2]
        state[axis + 2] *= zoom


@kernel
def undo_drift(records: Rows[Motion], corrections: Array) -> None:
    """By N x 2 or N x 4 `corrections` of the state. The variance stays, as they know no better than a detection did.

    The velocity takes its share of the blame, for the next detection will no longer show that it was wrong.
    """
    for row in range(len(records)):
        record = records[row]
        for axis in range(corrections.shape[1]):
            for state in (record.state, record.steady):
                state[axis] += corrections[row, axis]
            for model in range(GUESSES):
                one = record.models[model, axis]
                one[VALUE] += corrections[row, axis]
                if one[VARIANCE] > 0 and axis < 2:
                    one[VELOCITY] += corrections[row, axis] * one[COVARIANCE] / one[VARIANCE]
        place(record)


@kernel
def hold(records: Rows[Motion], rests: Rows[Rest], classes: Rows[ClassStatistics], class_row: Array) -> None:
    """Put each target whose pixels are unchanged where it was pictured, at rest and as surely as a detection would."""
    for row in range(len(records)):
        record, window, kind = records[row], rests[row].window, classes[class_row[row]]
        if not rests[row].is_unchanged:
            continue
        for axis in range(4):
            low, high = window[axis % 2], window[axis % 2 + 2]
            pictured = (low + high) / 2 if axis < 2 else high - low
            near = _HELD_WITHIN * (high - low)
            if abs(record.anchor[axis] - pictured) > near:
                record.anchor[axis] = pictured
            record.state[axis] = record.steady[axis] = record.anchor[axis]
            record.variance[axis] = min(record.variance[axis], (near / 4) ** 2)
            record.velocity_variance[axis] = min(record.velocity_variance[axis], near**2)
            record.velocity[axis] = record.course[axis] = record.covariance[axis] = record.edge_velocity[axis] = 0.0
        start_modes(record, kind)
        place(record)
