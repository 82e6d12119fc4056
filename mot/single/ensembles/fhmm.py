"""The factorial hidden Markov model of Wang and Yeung (2014), and its conditional particle filter.

It sees only boxes, and estimates together where the target is and how reliable each member is.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import gammaincinv

from mot import boxes
from mot.boxes import Array
from mot.kernels import kernel
from mot.single.parts.weights import normalised_exp, systematic_resample
from mot.storage.state import Stateful

_QUANTILES = 4096
_LEAST_RELIABILITY = 1e-2
_GREATEST_RELIABILITY = 1e3
_GREATEST_COST = 1e3
_LARGEST_EXPONENT = 60.0  # Keeps every weight a normal float32.


@dataclass(frozen=True)
class FusionSettings(Stateful, tag="single.fusion_settings"):
    """Section 5.4. The noise is for one frame: position in mean sides of the box, then log scale and log aspect."""

    box_particles: int = 400  # N
    reliability_particles: int = 50  # M
    reliability_shape: float = 0.1  # k
    distance_weight: float = 2.0  # alpha
    reliability_prior: float = 0.1  # a
    noise: tuple[float, float, float] = (0.07, 0.01, 0.001)
    following_share: float = 0.9  # Of the box particles, those that move as one of the members moved.
    failure_level: float = 0.8  # Times an even share of the summed reliabilities.
    patience: int = 10  # p


class Fusion(Stateful, tag="single.fusion"):
    """`reliabilities` are the members' posterior means; `box` is that of the target."""

    def __init__(self, box: Array, members: int, generator: np.random.Generator, settings: FusionSettings) -> None:
        self.settings, self.generator, self.box = settings, generator, box
        self.particles = np.tile(_states(box), (settings.box_particles, 1))
        self.reliability_particles = np.ones(
            (members, settings.box_particles, settings.reliability_particles), np.float32
        )
        self.reliabilities = np.ones(members)
        self.last_boxes = np.tile(box, (members, 1))
        self.bad_frames = np.zeros(members, np.int64)

    def step(self, member_boxes: Array, present: Array) -> Array:
        """One frame of Algorithm 1, on those of the T x 4 boxes that `present` marks. Returns the fused box."""
        particles = self._propagated(member_boxes, present)
        proposed = self._proposed_reliabilities(present)
        weights = self._reliability_weights(proposed, member_boxes[present], _boxes(particles))
        evidence = weights.sum(axis=2)
        box_weights = normalised_exp(np.log(evidence, dtype=np.float64).sum(axis=0))
        self.reliabilities[:] = 0
        self.reliabilities[present] = (np.einsum("tnm,tnm->tn", weights, proposed) / evidence) @ box_weights
        parents = systematic_resample(box_weights, len(particles), self.generator)
        offsets = self.generator.random(evidence.shape)
        self.reliability_particles[present] = resample_conditionals(proposed, weights, parents, offsets)
        self.particles, self.box = particles[parents], _boxes(box_weights @ particles)
        self.last_boxes[present] = member_boxes[present]
        unreliable = self.shares() < self.settings.failure_level / len(present)
        self.bad_frames = np.where(present & unreliable, self.bad_frames + 1, 0)
        return self.box

    def shares(self) -> Array:
        """The reliabilities, made to sum to one."""
        return self.reliabilities / self.reliabilities.sum()

    def failed(self) -> Array:
        """Which members have been unreliable for `patience` frames on end (section 5.1). Never all of them."""
        return self.bad_frames >= self.settings.patience

    def forgive(self, restarted: Array) -> None:
        """Members that were restarted on the fused box begin again as in the first frame."""
        self.reliability_particles[restarted] = 1
        self.bad_frames[restarted] = 0

    def move(self, box: Array) -> None:
        """The target, and with it every member, was put at `box` from outside."""
        self.particles += _states(box) - _states(self.box)
        self.box = box
        self.last_boxes[:] = box

    def _propagated(self, member_boxes: Array, present: Array) -> Array:
        """Eq. 9, except that some particles first take the step of a member, picked by its reliability."""
        position, scale, aspect = self.settings.noise
        position *= np.sqrt(boxes.sizes(self.box).prod())
        particles = self.particles + self.generator.standard_normal(self.particles.shape) * [
            position,
            position,
            scale,
            aspect,
        ]
        count = round(self.settings.following_share * len(particles))
        if count:
            odds = self.reliabilities[present] + _LEAST_RELIABILITY
            leaders = self.generator.choice(np.flatnonzero(present), count, p=odds / odds.sum())
            own_trackers = self.generator.permutation(len(particles))[:count]
            particles[own_trackers] += (_states(member_boxes) - _states(self.last_boxes))[leaders]
        return particles

    def _proposed_reliabilities(self, present: Array) -> Array:
        """Eq. 10, by looking up quantiles: several times quicker than drawing from a Gamma distribution."""
        last = self.reliability_particles[present]
        picks = self.generator.integers(_QUANTILES, size=last.shape, dtype=np.uint16)
        factors = _unit_gamma_quantiles(self.settings.reliability_shape).take(picks)
        return (last * factors).clip(_LEAST_RELIABILITY, _GREATEST_RELIABILITY)

    def _reliability_weights(self, reliabilities: Array, member_boxes: Array, targets: Array) -> Array:
        """Eq. 16 for T x N x M reliabilities: the two factors of Eq. 7, with r as a precision, times Eq. 11."""
        offsets = (boxes.centres(member_boxes)[:, None] - boxes.centres(targets)) / boxes.sizes(self.box)
        distance_cost = self.settings.distance_weight**2 * (offsets**2).sum(axis=2) / 2
        cost = distance_cost + (1 - boxes.iou_matrix(member_boxes, targets)) + self.settings.reliability_prior
        exponents = reliabilities * -np.minimum(cost, _GREATEST_COST).astype(np.float32)[..., None]
        decay = np.exp(np.maximum(exponents, -_LARGEST_EXPONENT))
        return (
            decay * reliabilities * np.sqrt(reliabilities) / (1 - np.exp(-np.minimum(reliabilities, _LARGEST_EXPONENT)))
        )


def _states(xyxy: Array) -> Array:
    """Centre x, centre y, log scale and log aspect."""
    width, height = np.log(boxes.sizes(xyxy)).T
    return np.array([*boxes.centres(xyxy).T, (width + height) / 2, (width - height) / 2]).T


def _boxes(states: Array) -> Array:
    return boxes.from_centres(states[..., :2], np.exp(states[..., 2:3] + states[..., 3:] * [1, -1]))


@lru_cache(maxsize=8)
def _unit_gamma_quantiles(shape: float) -> Array:
    """Evenly spaced quantiles of the Gamma distribution with this shape and a mean of one."""
    return (gammaincinv(shape, (np.arange(_QUANTILES) + 0.5) / _QUANTILES) / shape).astype(np.float32)


@kernel
def resample_conditionals(values: Array, weights: Array, parents: Array, offsets: Array) -> Array:
    """For each member and box particle, a systematic resample of its parent's M weighted values. All are T x N x M."""
    members, particles, count = values.shape
    resampled = np.empty_like(values)
    for member in range(members):
        for particle in range(particles):
            parent = parents[particle]
            total = 0.0
            for source in range(count):
                total += weights[member, parent, source]
            source, reached = 0, float(weights[member, parent, 0])
            for place in range(count):
                mark = (place + offsets[member, particle]) * (total / count)
                while reached < mark and source < count - 1:
                    source += 1
                    reached += weights[member, parent, source]
                resampled[member, particle, place] = values[member, parent, source]
    return resampled
