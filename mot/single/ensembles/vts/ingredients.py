"""Tracker sampling (section 4.1): four sets of ingredients, which grow and shrink by Metropolis steps."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mot.boxes import Array
from mot.single.ensembles.vts.diffusion import FEATURES, distance_table
from mot.single.ensembles.vts.memory import CHANNEL_SHARES, EDGES, RECENT_FRAMES, Memory, observe
from mot.single.ensembles.vts.proposals import edge_cuts, harmonic_means, sparse_components, squared_distances
from mot.single.parts.window import TINY
from mot.storage.state import Stateful


@dataclass(frozen=True)
class IngredientSettings(Stateful, tag="single.ingredient_settings"):
    """Lengths are in cells. Costs are relative to the current set's, so one penalty suits all four."""

    size_penalty: float = 0.05  # Lambda of Eq. 7, 10, 13 and 16.
    acceptance_sharpness: float = 50.0
    most_appearances: int = 4
    most_motions: int = 3
    most_state_types: int = 2
    most_observations: int = 2
    cardinality: int = 6
    even_share: float = 0.5  # The part of every appearance model that is an even mix of the whole gallery.
    most_fragments: int = 4
    feature_weights: tuple[float, ...] = (1.0, 1.0, 1.0, 3.0)  # Hue, saturation, intensity and edges.
    greatest_variance: float = 0.3  # The paper's 10 pixels squared, for a cell about six pixels wide.
    first_motions: tuple[tuple[float, float, float], ...] = ((0.5, 0.5, 0.01), (2.5, 2.5, 0.01))
    least_motion: tuple[float, float, float] = (0.25, 0.25, 0.005)


class Ingredients(Stateful, tag="single.ingredients"):
    """The sets A, M, S and O. The first member of each stays for good, and stands for it while another set is sampled.

    Members are judged on recent frames, which reward drift; without the first, nothing would recall the true target.

    An appearance is templates x features loadings on the memory's gallery; a motion is deviations of x, y and scale;
    a state type is the rows that bound its fragments; an observation is the deviations of its Gaussian filter.
    """

    def __init__(self, memory: Memory, generator: np.random.Generator, settings: IngredientSettings) -> None:
        self.memory, self.generator, self.settings = memory, generator, settings
        self.appearances = [np.ones((len(memory.gallery), FEATURES))]
        self.motions = [np.array(motion) for motion in settings.first_motions]
        self.state_types = [self._padded([])]
        self.observations = [np.zeros(2)]
        self.velocities = deque([np.array(self.motions)], RECENT_FRAMES)
        self.turn = 0

    def sample(self) -> None:
        """One step of the Gibbs sampler: the set whose turn it is is offered one addition or one removal."""
        settings = self.settings
        sets = (
            (self.state_types, settings.most_state_types, self._new_state_type, self._state_type_costs),
            (self.observations, settings.most_observations, self._new_observation, self._observation_costs),
            (self.appearances, settings.most_appearances, self._new_appearance, self._appearance_costs),
            (self.motions, settings.most_motions, self._new_motion, self._motion_costs),
        )
        self._step(*sets[self.turn])
        self.turn = (self.turn + 1) % len(sets)

    def models(self, appearances: list[Array]) -> tuple[Array, Array]:
        """Each appearance's mixed template (A x rows x columns x channels), and the weight of each of its features."""
        settings, loadings = self.settings, np.array(appearances)
        loadings *= (1 - settings.even_share) / loadings.sum(axis=(1, 2), keepdims=True)
        loadings += settings.even_share / loadings[0].size
        totals = loadings.sum(axis=1)
        weights = totals * settings.feature_weights
        return self.memory.mix(loadings / (totals[:, None] + TINY)), weights / weights.sum(axis=1, keepdims=True)

    def _step(
        self, members: list[Array], most: int, propose: Callable[[], Array], costs_of: Callable[[list[Array]], Array]
    ) -> None:
        """`costs_of` gives members x cases. A set costs the mean over cases of its best member, plus its size."""
        adds = len(members) == 1 or (len(members) < most and self.generator.random() < 0.5)
        candidates, current = ([*members, propose()] if adds else [*members]), np.arange(len(members))
        proposed = np.arange(len(candidates)) if adds else np.delete(current, self.generator.integers(1, len(members)))
        costs = costs_of(candidates) + TINY
        change = costs[proposed].min(axis=0).mean() / costs[current].min(axis=0).mean() - 1
        change += self.settings.size_penalty * math.log(len(proposed) / len(current))
        accepted = self.generator.random() < math.exp(-self.settings.acceptance_sharpness * max(change, 0))
        kept = proposed if accepted and len(proposed) <= most else current
        members[:] = [candidates[index] for index in kept]

    def _recent_templates(self) -> Array:
        return observe(self.memory.recent, self.observations[0])

    def _padded(self, cuts: list[int]) -> Array:
        return np.array([0, *cuts, *[self.memory.shape[0]] * (self.settings.most_fragments - len(cuts))])

    def _new_state_type(self) -> Array:
        """Eq. 5 and 6."""
        fragments = int(self.generator.integers(1, self.settings.most_fragments + 1))
        return self._padded(edge_cuts(self.memory.recent[-1] @ CHANNEL_SHARES[:, EDGES], fragments))

    def _state_type_costs(self, state_types: list[Array]) -> Array:
        """Eq. 7: how far each recent frame's fragments are from their mean over those frames."""
        templates = self._recent_templates()
        by_row = ((templates - templates.mean(axis=0)) ** 2 @ CHANNEL_SHARES).mean(axis=(2, 3))
        bounds = [np.unique(cuts) for cuts in state_types]
        return np.array([(np.add.reduceat(by_row, rows[:-1], axis=1) / np.diff(rows)).mean(axis=1) for rows in bounds])

    def _new_observation(self) -> Array:
        """Eq. 8 and 9."""
        return np.sqrt(self.generator.uniform(0, self.settings.greatest_variance, 2))

    def _observation_costs(self, observations: list[Array]) -> Array:
        """Eq. 10: each recent foreground's distance to the others, over its distance to the backgrounds."""
        costs = []
        for deviations in observations:
            inside, around = observe(self.memory.recent, deviations), observe(self.memory.backgrounds, deviations)
            alike, unlike = (
                distance_table(inside, other, self.state_types[0]) @ self.settings.feature_weights
                for other in (inside, around)
            )
            costs.append(alike.mean(axis=1) / (unlike.mean(axis=1) + TINY))
        return np.array(costs)

    def _new_appearance(self) -> Array:
        """Eq. 11 and 12: one of the strongest sparse components of the gallery's templates."""
        gallery = observe(self.memory.gallery, self.observations[0]) @ CHANNEL_SHARES
        templates = np.moveaxis(gallery, -1, 1).reshape(len(gallery) * FEATURES, -1)
        rank = int(self.generator.integers(self.settings.most_appearances))
        components = sparse_components(templates, rank + 1, self.settings.cardinality)
        return np.abs(components[rank]).reshape(-1, FEATURES)

    def _appearance_costs(self, appearances: list[Array]) -> Array:
        """Eq. 13: each model's distance to each recent frame."""
        templates, weights = self.models(appearances)
        templates = observe(templates, self.observations[0])
        return np.einsum(
            "arf,af->ar", distance_table(templates, self._recent_templates(), self.state_types[0]), weights
        )

    def _new_motion(self) -> Array:
        """Eq. 14 and 15: a cluster of the recent velocities, picked by its share of them."""
        velocities = np.concatenate(self.velocities) / self.settings.least_motion
        centres, shares = harmonic_means(velocities, self.generator.choice(velocities, self.settings.most_motions))
        return np.maximum(self.generator.choice(centres, p=shares), 1) * self.settings.least_motion

    def _motion_costs(self, motions: list[Array]) -> Array:
        """Eq. 16: each recent velocity's squared distance to each centre. The least motion is the unit of each axis."""
        unit = self.settings.least_motion
        return squared_distances(np.concatenate(self.velocities) / unit, np.array(motions) / unit).T
