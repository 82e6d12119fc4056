"""Measuring how a class's targets move, and how noisy their detections are, by recursive maximum likelihood.

Each target carries a *probe*: a plain Kalman filter on its detections alone, with the derivatives of that filter's five
numbers by each of the class's dynamics. They give the gradient of the detections' likelihood, and Gauss-Newton steps
follow it.
"""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.default.estimates.classes import AGILITY, NOISE, PERSISTENCE, RESTLESSNESS, WANDER, ClassStatistics
from mot.tracking.default.motion.axis import (
    COVARIANCE,
    VALUE,
    VARIANCE,
    VELOCITY,
    VELOCITY_VARIANCE,
    advance,
    distrust,
    nearing,
    update,
)
from mot.tracking.targets import DYNAMICS, Motion, unit_of

_BRISK = 1.5  # Heights a second. Above this speed, changes of motion are in proportion to it.
_FREEDOM = 5.0  # Of the Student's t whose likelihood is maximised.
_PROBE_OUTLIER = 16.0
_PRIOR_PRECISION = (1.5, 1.0, 0.7, 1.5, 8.0)  # Of the logs of the dynamics, and of the persistence itself.
_LEAST = (0.002, 0.01, 0.02, 0.1, 0.0)
_MOST = (0.3, 5.0, 100.0, 20.0, 1.0)
_MAX_STEP = 0.3
_FIRST_MEMORY, _MEMORY_GROWTH, _MAX_MEMORY = 4.0, 0.4, 300.0  # Looks. What was learned from a poor start soon fades.


@kernel
def scale_of(record: Motion) -> float:
    """The length, in pixels, in which a target's wander and agility are those of its class."""
    return (unit_of(record.state) ** 2 + (record.course[0] ** 2 + record.course[1] ** 2) / _BRISK**2) ** 0.5


@kernel
def drift_time(values: Array, interval: float) -> float:
    """For how much of `interval` a velocity gathers variance: one that forgets cannot gather it for ever."""
    return (1 - np.exp(-2 * values[RESTLESSNESS] * interval)) / (2 * values[RESTLESSNESS])


@kernel
def advance_probe(record: Motion, kind: ClassStatistics, interval: float) -> None:
    scale, height = scale_of(record), record.probe[3, 0]
    growth = nearing(height[VELOCITY], max(height[VALUE], record.state[3]), record.anchor[3], interval)
    for axis in range(4):
        values, probe, course = kind.dynamics[axis], record.probe[axis], record.course[axis]
        kept, duration = np.exp(-values[RESTLESSNESS] * interval), drift_time(values, interval)
        push, wander = (values[AGILITY] * scale) ** 2, (values[WANDER] * scale) ** 2 * interval
        fading, one = -kept * values[RESTLESSNESS] * interval, probe[0]
        for which in range(DYNAMICS):
            pull = acceleration = 0.0
            if which == AGILITY:
                acceleration = 2 * push * duration
            elif which == PERSISTENCE:
                pull = (1 - kept) * course
            elif which == RESTLESSNESS:
                pull = fading * (growth * one[VELOCITY] - values[PERSISTENCE] * course)
                acceleration = 2 * kept * fading * growth**2 * one[VELOCITY_VARIANCE]
                acceleration += push * (kept**2 * interval - duration)
                probe[1 + which, COVARIANCE] -= values[RESTLESSNESS] * interval * one[COVARIANCE]
            advance(probe[1 + which], interval, kept * growth, pull, acceleration, 2 * wander * (which == WANDER))
        advance(one, interval, kept * growth, (1 - kept) * values[PERSISTENCE] * course, push * duration, wander)
        for row in range(1 + DYNAMICS):
            probe[row, VELOCITY] *= growth


@kernel
def blank_lessons(classes: int) -> Array:
    """For each class and axis, Fisher's information with the gradient as one more column."""
    return np.zeros((classes, 4, DYNAMICS, DYNAMICS + 1))


@kernel
def correct_probe(record: Motion, state: Array, variances: Array, weight: float, lesson: Array) -> None:
    """Take in a detection, and add to its class's `lesson`."""
    of_total, of_value = np.empty(DYNAMICS), np.empty(DYNAMICS)
    for axis in range(4):
        probe = record.probe[axis]
        one = probe[0]
        innovation, innovation_variance = state[axis] - one[VALUE], one[VARIANCE] + variances[axis]
        belief = (_FREEDOM + 1) / (_FREEDOM + innovation**2 / innovation_variance)
        for which in range(DYNAMICS):
            of_total[which] = (
                probe[1 + which, VARIANCE] + 2 * variances[axis] * (which == NOISE)
            ) / innovation_variance
            of_value[which] = probe[1 + which, VALUE] / innovation_variance**0.5
        for which in range(DYNAMICS):
            slope = of_total[which] / 2 * (belief * innovation**2 / innovation_variance - 1)
            lesson[axis, which, DYNAMICS] += weight * (
                slope + belief * innovation / innovation_variance**0.5 * of_value[which]
            )
            for other in range(DYNAMICS):
                fisher = of_total[which] * of_total[other] / 2 + of_value[which] * of_value[other]
                lesson[axis, which, other] += weight * fisher
        noise = variances[axis] * distrust(innovation, innovation_variance, _PROBE_OUTLIER)
        innovation_variance = one[VARIANCE] + noise
        for which in range(DYNAMICS):
            _correct_derivative(probe[1 + which], one, innovation, innovation_variance, 2 * noise * (which == NOISE))
        update(one, innovation, one[VARIANCE], one[COVARIANCE], innovation_variance)


@kernel
def _correct_derivative(
    slope: Array, one: Array, innovation: float, innovation_variance: float, of_noise: float
) -> None:
    gain, velocity_gain = one[VARIANCE] / innovation_variance, one[COVARIANCE] / innovation_variance
    of_value, of_variance, of_covariance = slope[VALUE], slope[VARIANCE], slope[COVARIANCE]
    of_total = of_variance + of_noise
    slope[VALUE] += (of_variance - gain * of_total) / innovation_variance * innovation - gain * of_value
    slope[VELOCITY] += (
        of_covariance - velocity_gain * of_total
    ) / innovation_variance * innovation - velocity_gain * of_value
    slope[VARIANCE] += gain**2 * of_total - 2 * gain * of_variance
    slope[COVARIANCE] += gain * velocity_gain * of_total - gain * of_covariance - velocity_gain * of_variance
    slope[VELOCITY_VARIANCE] += velocity_gain**2 * of_total - 2 * velocity_gain * of_covariance


@kernel
def learn(classes: Rows[ClassStatistics], lessons: Array) -> None:
    """One Gauss-Newton step for each class and axis. As old lessons fade, the prior pulls again."""
    for row in range(len(classes)):
        kind = classes[row]
        worth = min(
            lessons[row, 0, NOISE, NOISE] + lessons[row, 0, WANDER, WANDER] + lessons[row, 0, AGILITY, AGILITY], 1.0
        )
        if worth == 0:
            continue
        kind.fits += worth
        fading = worth / min(_FIRST_MEMORY + _MEMORY_GROWTH * kind.fits, _MAX_MEMORY)
        for axis in range(4):
            system, values, first = lessons[row, axis], kind.dynamics[axis], kind.first_dynamics[axis]
            for which in range(DYNAMICS):
                for other in range(DYNAMICS):
                    system[which, other] += (1 - fading) * kind.information[axis, which, other]
                    kind.information[axis, which, other] = system[which, other]
                gap = values[which] - first[which] if which == PERSISTENCE else np.log(values[which] / first[which])
                system[which, which] += _PRIOR_PRECISION[which]
                system[which, DYNAMICS] -= fading * _PRIOR_PRECISION[which] * gap
            solve(system)
            for which in range(DYNAMICS):
                step = min(max(system[which, DYNAMICS], -_MAX_STEP), _MAX_STEP)
                moved = values[which] + step if which == PERSISTENCE else values[which] * np.exp(step)
                values[which] = min(max(moved, _LEAST[which]), _MOST[which])


@kernel
def solve(system: Array) -> None:
    """Gauss-Jordan on a small positive definite matrix with one more column, which becomes the solution.

    It is here because LAPACK's call costs more than the sums, and takes numba several seconds to compile.
    """
    size = len(system)
    for pivot in range(size):
        for row in range(size):
            factor = system[row, pivot] / system[pivot, pivot]
            for column in range(pivot, size + 1 if row != pivot else 0):
                system[row, column] -= factor * system[pivot, column]
    for row in range(size):
        system[row, size] /= system[row, row]
