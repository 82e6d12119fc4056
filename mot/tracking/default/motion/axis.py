"""A Kalman filter for one axis, kept as five numbers: value, velocity and their covariance."""

from mot.boxes import Array
from mot.kernels import kernel

VALUE, VELOCITY, VARIANCE, COVARIANCE, VELOCITY_VARIANCE = range(5)

_MAX_APPROACH = 0.25  # The share of its distance that a target is taken to cover between two frames, at most,
_MAX_APPROACH_RATE = 2.5  # ... and in a second.
_MOST_UNSEEN_GROWTH = 3.0
_IMPLAUSIBLE_APPROACH = 0.6


@kernel
def advance(axis: Array, interval: float, kept: float, pull: float, acceleration: float, wander: float) -> None:
    """The velocity becomes `kept` times itself plus `pull`, and then moves the value.

    `acceleration` and `wander` are the variances that this interval adds to the velocity and to the value.
    """
    axis[VELOCITY] = kept * axis[VELOCITY] + pull
    axis[VELOCITY_VARIANCE] = kept**2 * axis[VELOCITY_VARIANCE] + acceleration
    axis[COVARIANCE] *= kept
    axis[VALUE] += axis[VELOCITY] * interval
    axis[VARIANCE] += (2 * axis[COVARIANCE] + axis[VELOCITY_VARIANCE] * interval) * interval + wander
    axis[COVARIANCE] += axis[VELOCITY_VARIANCE] * interval


@kernel
def update(axis: Array, innovation: float, with_value: float, with_velocity: float, innovation_variance: float) -> None:
    """Take in a measurement, given its covariance with the value and the velocity."""
    axis[VALUE] += with_value / innovation_variance * innovation
    axis[VELOCITY] += with_velocity / innovation_variance * innovation
    axis[VARIANCE] -= with_value**2 / innovation_variance
    axis[COVARIANCE] -= with_value * with_velocity / innovation_variance
    axis[VELOCITY_VARIANCE] -= with_velocity**2 / innovation_variance


@kernel
def nearing(growth: float, height: float, seen_height: float, interval: float) -> float:
    """How many times larger a target gets in `interval`, if it comes nearer at a steady speed.

    Its step in the image grows by this factor, and its velocity there by the square. That would overflow while a
    target is awaited, so it ends once the `height` is far beyond the one that was last seen. It would also
    while detections keep setting the height back, so it ends too at a `growth` that no approach explains.
    """
    if height > _MOST_UNSEEN_GROWTH * seen_height or growth * interval > _IMPLAUSIBLE_APPROACH * height:
        return 1.0
    most = min(_MAX_APPROACH, _MAX_APPROACH_RATE * interval)
    return 1 / (1 - min(max(growth * interval / height, -most), most))


@kernel
def distrust(innovation: float, variance: float, limit: float) -> float:
    """Student's t in place of a normal: the variance grows with the innovation."""
    return 1 + innovation**2 / (variance * limit)


@kernel
def density(misfit: float, variance: float) -> float:
    """Student's t with 4 degrees of freedom, but for its constant. Over several axes, each argument is a product.

    `misfit` is `distrust(innovation, variance, 4)`.
    """
    return 1 / (misfit**2 * (misfit * variance) ** 0.5)
