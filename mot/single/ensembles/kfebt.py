"""Kalman fusion of fast trackers, with feedback (Senna, Drummond and Bastos 2017)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.errors import InputError
from mot.single.base import SingleTracker
from mot.single.ensembles.base import Ensemble, steadiness
from mot.single.parts.window import TINY, kept_in_view
from mot.single.trackers.asms import AsmsTracker
from mot.single.trackers.cbt import ConsensusTracker, ScaleExpert
from mot.single.trackers.kcf import KcfTracker
from mot.storage.state import Stateful
from mot.vision.frame import Frame

_VARIABLES = 3
_LARGEST_EXPONENT = 30.0


@dataclass(frozen=True)
class KalmanSettings(Stateful, tag="single.kalman_settings"):
    """Uncertainties are on the scale of Eq. 8, where a member with no confidence and no penalty has 1."""

    penalty_weight: float = 0.35  # Beta of Eq. 8.
    sharpness: float = 4.0  # Multiplies the exponent of Eq. 8: members' squared errors fall at about this rate.
    process_uncertainty: float = 0.02  # Q of Eq. 2 for a position that surprises by `calm_surprise`.
    scale_uncertainty: float = 1.0  # Q for scale. Members measure only its steps, so a step held back is lost.
    process_range: tuple[float, float] = (0.005, 10.0)
    derivative_shares: tuple[float, float] = (0.05, 1e-5)  # Of Q, for velocity and acceleration, in frames.
    calm_surprise: float = 0.01  # The members' squared distance from the prediction, in areas of the box.
    surprise_rate: float = 0.1
    first_surprise: float = 0.02
    first_uncertainty: float = 0.1
    anchor_uncertainty: float = 10.0  # That of the size last given from outside, as a reading of today's.
    usual_interval: float = 0.05  # Seconds between frames that carry no timestamps.
    longest_interval: float = 0.5


class KalmanEnsemble(Ensemble, tag="single.kalman_ensemble"):
    """A constant-acceleration Kalman filter over x, y and scale, with each member as a sensor.

    `confidence_weights` are each member's alpha of Eq. 8. A member may have `uncertainty_factors` for x, y and
    scale, to count for less in what it estimates poorly or not at all. One that has `look_at` searches around
    the prediction.
    """

    def __init__(
        self,
        members: Sequence[SingleTracker],
        confidence_weights: Sequence[float] | None = None,
        settings: KalmanSettings | None = None,
    ) -> None:
        super().__init__(members)
        self.settings = settings or KalmanSettings()
        self.confidence_weights = np.array([1] * len(members) if confidence_weights is None else confidence_weights)
        if self.confidence_weights.shape != (len(members),):
            raise InputError(f"confidence_weights: expected one for each of the {len(members)} members")
        self.variable_factors = np.array([getattr(member, "uncertainty_factors", (1, 1, 1)) for member in members])

    def _begin(self, frame: Frame) -> None:
        super()._begin(frame)
        self.unit_size = boxes.sizes(self.box)
        # x, y and scale, then their rates of change, then their accelerations (Eq. 6).
        self.state = np.r_[boxes.centres(self.box), 1.0, np.zeros(2 * _VARIABLES)]
        settings = self.settings
        speed = settings.usual_interval**-2
        self.covariance = settings.first_uncertainty * np.diag([1, 1, 1, speed, speed, 0, 0, 0, 0])
        self.usual_surprise = settings.first_surprise
        self.timestamp = frame.timestamp

    def _locate(self, frame: Frame) -> tuple[Array, float]:
        self._predict(frame.timestamp)
        expected = self._state_box(frame)
        self._send_ahead(lambda _: expected.copy())
        return super()._locate(frame)

    def _fuse(self, frame: Frame, member_boxes: Array, confidences: Array) -> tuple[Array, float]:
        uncertainties = self._uncertainties(member_boxes, confidences)[self.active]
        measurements = self._measure(member_boxes[self.active])
        self._note_surprise(measurements, 1 / uncertainties[:, 0])
        self._correct(measurements, uncertainties)
        box = self._state_box(frame)
        self.state[:_VARIABLES] = self._measure(box)
        self._each(lambda member: member.feedback(frame, box.copy(), False))
        return box, float(np.average(confidences[self.active], weights=1 / uncertainties[:, 0]))

    def _move(self, frame: Frame, box: Array) -> None:
        self.unit_size = boxes.sizes(box)
        self.state[:_VARIABLES] = [*boxes.centres(box), 1.0]

    def _state_box(self, frame: Frame) -> Array:
        return kept_in_view(boxes.from_centres(self.state[:2], self.unit_size * self.state[2]), frame)

    def _measure(self, xyxy: Array) -> Array:
        scale = np.sqrt((boxes.sizes(xyxy) / self.unit_size).prod(axis=-1, keepdims=True))
        return np.concatenate([boxes.centres(xyxy), scale], axis=-1)

    def _predict(self, timestamp: float) -> None:
        """Eq. 1 and 2."""
        settings, elapsed, self.timestamp = self.settings, timestamp - self.timestamp, timestamp
        interval = min(elapsed, settings.longest_interval) if elapsed > 0 else settings.usual_interval
        identity, next_order, order_after = (np.eye(len(self.state), k=order * _VARIABLES) for order in range(3))
        transition = identity + interval * next_order + interval**2 / 2 * order_after
        self.state[_VARIABLES:] *= steadiness(self.usual_surprise)
        self.state = transition @ self.state
        self.covariance = transition @ self.covariance @ transition.T + self._process_noise(interval)

    def _process_noise(self, interval: float) -> Array:
        """Q follows how far off predictions have been: a walker coasts past an occluder, and a dancer is not lagged.

        Scale has no derivatives, for they would turn a member's bias into runaway growth.
        """
        settings = self.settings
        position = settings.process_uncertainty * (self.usual_surprise / settings.calm_surprise) ** 2
        orders = np.clip(position, *settings.process_range) * np.r_[1, settings.derivative_shares]
        across = orders / interval ** np.array([0, 2, 4])
        return np.diag(np.c_[across, across, [settings.scale_uncertainty, 0, 0]].ravel())

    def _note_surprise(self, measurements: Array, weights: Array) -> None:
        squared = ((measurements[:, :2] - self.state[:2]) ** 2).sum(axis=1) / boxes.areas(self.box)
        self.usual_surprise += self.settings.surprise_rate * (
            float(squared @ weights / weights.sum()) - self.usual_surprise
        )

    def _uncertainties(self, member_boxes: Array, confidences: Array) -> Array:
        """T x 3, from each member's confidence and its penalty for unexpected motion (Eq. 7 to 9)."""
        surprise = (boxes.centres(member_boxes) - self.state[:2]) / (boxes.sizes(member_boxes) + TINY)
        exponents = self.settings.penalty_weight * (surprise**2).sum(axis=1) - self.confidence_weights * confidences
        return (
            np.exp(np.minimum(self.settings.sharpness * exponents, _LARGEST_EXPONENT))[:, None] * self.variable_factors
        )

    def _correct(self, measurements: Array, uncertainties: Array) -> None:
        """Eq. 3 to 5. As R is diagonal, the sensors act exactly like one at their precision-weighted mean.

        One more sensor reads a scale of 1. It holds the size while no member is sure, which is when they drift.
        """
        anchor = np.array([0, 0, 1 / self.settings.anchor_uncertainty])
        variance = 1 / ((1 / uncertainties).sum(axis=0) + anchor)
        pooled = variance * ((measurements / uncertainties).sum(axis=0) + anchor)
        observed = self.covariance[:_VARIABLES]
        gain = np.linalg.solve(observed[:, :_VARIABLES] + np.diag(variance), observed).T
        self.state = self.state + gain @ (pooled - self.state[:_VARIABLES])
        corrected = self.covariance - gain @ observed
        self.covariance = (corrected + corrected.T) / 2


def asms_kcf() -> KalmanEnsemble:
    """KFebT-AK, with the weights of Table I. Only ASMS measures size here, and it shrinks behind an occluder."""
    settings = KalmanSettings(penalty_weight=0.3, scale_uncertainty=0.1)
    ensemble = KalmanEnsemble([AsmsTracker(), KcfTracker()], [1.1, 1.0], settings)
    ensemble.variable_factors[0, :2] = 1.2  # Nothing else can pull a drifting KCF back.
    return ensemble


def asms_cbt_kcf() -> KalmanEnsemble:
    """KFebT-ACK, with the weights of Table I."""
    return KalmanEnsemble([AsmsTracker(), ConsensusTracker(), KcfTracker()], [1.0, 0.45, 1.1])


def asms_kcf_scale() -> KalmanEnsemble:
    """KFebT-AKS, with the weights of Table I."""
    return KalmanEnsemble([AsmsTracker(), KcfTracker(), ScaleExpert()], [1.0, 1.1, 0.6])
