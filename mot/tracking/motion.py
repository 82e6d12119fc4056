"""Each target's position, size and velocity: a Kalman filter for each of centre x, centre y, width and height."""

from dataclasses import asdict, dataclass

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.models.state import Stateful

_MIN_SIDE = 1.0  # Pixels.


@dataclass(frozen=True)
class MotionSettings(Stateful):
    """Standard deviations, in target heights and seconds."""

    first_speed_x: float = 1.1
    first_speed_y: float = 0.4
    first_growth: float = 0.29
    acceleration_x: float = 0.24  # Drift of the velocity in one second.
    acceleration_y: float = 0.06
    acceleration_size: float = 0.12
    wander_x: float = 0.08  # Drift of the value itself in one second.
    wander_y: float = 0.03
    wander_width: float = 0.1
    wander_height: float = 0.07
    growth_memory: float = 1.0  # Seconds for which a change of size is expected to go on.
    speed_memory: float = 8.0
    follower_noise: float = 0.02  # Drift of a confident per-target tracker in one second.
    follower_sharpness: float = 6.0  # Its variance is divided by its confidence to this power.
    follower_cover: float = 600.0  # How much its variance grows when the target is wholly hidden.
    follower_missed: float = 10.0  # ... and for each second that the detector has missed the target.
    follower_outlier: float = 8.0  # Squared deviations beyond which a step is distrusted.
    detection_noise_position: float = 1.5  # Times the stream's measured noise.
    detection_noise_size: float = 2.0
    weak_detection: float = 7.0  # How much a detection's variance grows as its strength falls to 0.
    crowded_position: float = 4.0  # ... and as another target comes to overlap the whole of this one.
    crowded_size: float = 6.0
    detection_outlier: float = 16.0

    def packed(self) -> Array:
        """The settings as a structured array of one row, which kernels can read."""
        fields = asdict(self)
        return np.array([tuple(fields.values())], dtype=[(name, "f8") for name in fields])


@kernel
def unit_of(state: Array) -> float:
    """The length that counts as one target height: the longer side, so that wide objects work too."""
    return max(state[2], state[3])


@kernel
def place(record: Array) -> None:
    """Derive a record's box from its state."""
    for axis in range(2):
        record["state"][axis + 2] = max(record["state"][axis + 2], _MIN_SIDE)
        record["box"][axis] = record["state"][axis] - record["state"][axis + 2] / 2
        record["box"][axis + 2] = record["state"][axis] + record["state"][axis + 2] / 2


@kernel
def begin(records: Array, states: Array, noise: Array, packed: Array) -> None:
    """Start each record from its N x 4 state, as uncertain as the detector's `noise`, in heights."""
    settings = packed[0]
    speeds = (settings.first_speed_x, settings.first_speed_y, settings.first_growth, settings.first_growth)
    for index in range(len(records)):
        record, unit = records[index], unit_of(states[index])
        for axis in range(4):
            factor = settings.detection_noise_position if axis < 2 else settings.detection_noise_size
            record["state"][axis] = record["anchor"][axis] = states[index, axis]
            record["variance"][axis] = (factor * noise[axis] * unit) ** 2
            record["velocity_variance"][axis] = (speeds[axis] * unit) ** 2
        place(record)


@kernel
def move_with_camera(records: Array, matrix: Array, zoom: float) -> None:
    for record in records:
        for state in (record["state"], record["anchor"]):
            x, y = state[0], state[1]
            for axis in range(2):
                state[axis] = matrix[axis, 0] * x + matrix[axis, 1] * y + matrix[axis, 2]
                state[axis + 2] *= zoom
        place(record)


def rescale(records: Array, factors: Array) -> None:
    """The image has been stretched by `factors` in x and y."""
    factors = np.tile(factors, 2)
    for field in ("box", "state", "anchor", "velocity"):
        records[field] *= factors
    for field in ("variance", "covariance", "velocity_variance"):
        records[field] *= factors**2


@kernel
def predict(records: Array, interval: float, followed: Array, packed: Array) -> None:
    """Advance by `interval` seconds. `followed` is N x 2: the centre that each per-target tracker found.

    A per-target tracker measures the step, not the position, so its errors add up and detections correct them.
    """
    settings = packed[0]
    growth = settings.acceleration_size
    accelerations = (settings.acceleration_x, settings.acceleration_y, growth, growth)
    wanders = (settings.wander_x, settings.wander_y, settings.wander_width, settings.wander_height)
    for index in range(len(records)):
        record = records[index]
        unit = unit_of(record["state"])
        doubt = 1 + settings.follower_cover * record["hidden"] ** 2 + settings.follower_missed * record["missed"]
        for axis in range(4):
            memory = settings.speed_memory if axis < 2 else settings.growth_memory
            record["velocity"][axis] *= np.exp(-interval / memory)
            record["velocity_variance"][axis] += (accelerations[axis] * unit) ** 2 * interval
            step_variance = record["velocity_variance"][axis] * interval**2 + (wanders[axis] * unit) ** 2 * interval
            with_step = record["covariance"][axis] * interval + step_variance
            velocity_with_step = record["velocity_variance"][axis] * interval
            record["state"][axis] += record["velocity"][axis] * interval
            record["variance"][axis] += 2 * record["covariance"][axis] * interval + step_variance
            record["covariance"][axis] += velocity_with_step
            if axis < 2 and record["follower_confidence"] > 0:
                surprise = followed[index, axis] - record["state"][axis]
                noise = (
                    (settings.follower_noise * unit) ** 2
                    * interval
                    * doubt
                    / record["follower_confidence"] ** settings.follower_sharpness
                )
                spread = (step_variance + noise) * _distrust(surprise, step_variance + noise, settings.follower_outlier)
                _update(record, axis, surprise, with_step, velocity_with_step, spread)
        place(record)


@kernel
def correct(records: Array, states: Array, strengths: Array, crowded: Array, noise: Array, packed: Array) -> Array:
    """Blend each record's detection, a row of `states`, into it. Return the mean evidence on the detector's noise.

    A detection of strength -inf is left out. The evidence is 5 numbers:
    a sum for each axis, in heights, and how many settled targets went into it.
    """
    settings = packed[0]
    evidence = np.zeros(5)
    for index, record in enumerate(records):
        detection = record["detection"]
        if detection < 0 or strengths[detection] == -np.inf:
            continue
        unit = unit_of(record["state"])
        doubt = 1 + settings.weak_detection * max(1 - strengths[detection], 0.0) ** 2
        settled = record["id"] > 0 and record["active"] and record["hits"] > 2
        evidence[4] += settled
        for axis in range(4):
            surprise = states[detection, axis] - record["state"][axis]
            if settled:
                # Part of the surprise is the prediction's own error, and a surprise that repeats is lag, not noise.
                share = noise[axis] ** 2 / (noise[axis] ** 2 + record["variance"][axis] / unit**2)
                jitter = abs(surprise / unit - record["innovation"][axis])
                evidence[axis] += min(jitter, abs(surprise) / unit) * max(share, 0.25) ** 0.5
            record["innovation"][axis] = surprise / unit
            factor = settings.detection_noise_position if axis < 2 else settings.detection_noise_size
            variance = (factor * noise[axis] * unit) ** 2 * doubt
            variance *= 1 + crowded[index] * (settings.crowded_position if axis < 2 else settings.crowded_size)
            variance *= _distrust(surprise, record["variance"][axis] + variance, settings.detection_outlier)
            spread = record["variance"][axis] + variance
            _update(record, axis, surprise, record["variance"][axis], record["covariance"][axis], spread)
        place(record)
        record["anchor"][:] = record["state"]
    return evidence


@kernel
def _distrust(surprise: float, variance: float, limit: float) -> float:
    """Student's t in place of a normal: the variance grows with the surprise."""
    return 1 + surprise**2 / (variance * limit)


@kernel
def _update(record: Array, axis: int, surprise: float, with_value: float, with_velocity: float, spread: float) -> None:
    """A Kalman update, given the measurement's variance (`spread`) and its covariance with value and velocity."""
    record["state"][axis] += with_value / spread * surprise
    record["velocity"][axis] += with_velocity / spread * surprise
    record["variance"][axis] -= with_value**2 / spread
    record["covariance"][axis] -= with_value * with_velocity / spread
    record["velocity_variance"][axis] -= with_velocity**2 / spread
