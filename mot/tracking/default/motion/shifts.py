"""Moving a target's whole estimate from outside its filters: with the camera, or back onto the target."""

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.default.motion.axis import COVARIANCE, VALUE, VARIANCE, VELOCITY
from mot.tracking.default.motion.manners import place
from mot.tracking.targets import GUESSES, Motion


@kernel
def move_with_camera(records: Rows[Motion], matrix: Array, zoom: float, doubt: Array) -> None:
    """`doubt` is the variance of the camera's step in x and y."""
    for record in records:
        for state in (record.state, record.anchor, record.steady, record.own_path, record.home):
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
    """The variance stays: an escort knows the place no better than the detection that it was pictured at.

    The velocity takes its share of the blame, for the next detection will no longer show that it was wrong.
    """
    for row in range(len(records)):
        record = records[row]
        for axis in range(2):
            for state in (record.state, record.steady):
                state[axis] += corrections[row, axis]
            for model in range(GUESSES):
                one = record.models[model, axis]
                one[VALUE] += corrections[row, axis]
                if one[VARIANCE] > 0:
                    one[VELOCITY] += corrections[row, axis] * one[COVARIANCE] / one[VARIANCE]
        place(record)
