"""One frame of the visual tracker sampler: sample trackers, then sample states with them (Figure 2)."""

import itertools
from dataclasses import dataclass, field

import numpy as np

from mot.boxes import Array
from mot.single.base import BaseTracker
from mot.single.ensembles.vts.chains import Chances, Samplers, judge_states, run_chains
from mot.single.ensembles.vts.ingredients import Ingredients, IngredientSettings
from mot.single.ensembles.vts.memory import Memory, describe, observe
from mot.single.parts.window import Window, as_confidence, kept_in_view, shape_with_area
from mot.storage.state import Stateful
from mot.vision.frame import Frame

_TEMPLATE_MULTIPLE = 4


@dataclass(frozen=True)
class SamplerSettings(Stateful, tag="single.sampler_settings"):
    """With `sample_trackers` off, the same chains run with the first frame's ingredients throughout."""

    sample_trackers: bool = True
    template_area: float = 200.0  # In cells.
    cell: int = 3  # Patch pixels to a cell's side.
    padding: int = 4
    shot_padding: int = 2
    samples: int = 1000  # States proposed in a frame, shared among the chains.
    least_rounds: int = 15
    search_share: float = 0.25  # Of the rounds, the first, in which every chain takes wide steps.
    search_deviation: float = 0.45  # In mean sides.
    sharpness: float = 20.0  # Gamma of Eq. 18, for distances that are about 1 between unrelated images.
    velocities_kept: int = 24  # Of the accepted steps, in each frame.
    motion_prior: float = 0.12  # The distance added for a move of one mean side.
    scale_prior: float = 12.0  # The distance added for each squared change of scale.
    gallery_rates: tuple[float, ...] = (0.005, 0.015, 0.04, 0.1)
    ingredients: IngredientSettings = field(default_factory=IngredientSettings)


class SamplerTracker(BaseTracker, tag="single.sampler_tracker"):
    """Every combination of the current ingredients is a tracker with its own chain. All judge the best states."""

    def __init__(self, seed: int = 0, settings: SamplerSettings | None = None) -> None:
        self.settings = settings or SamplerSettings()
        self.generator = np.random.default_rng(seed)

    def _begin(self, frame: Frame) -> None:
        settings, cell = self.settings, self.settings.cell
        sides = shape_with_area(self.box, settings.template_area)
        columns, rows = (_TEMPLATE_MULTIPLE * round(side / _TEMPLATE_MULTIPLE) for side in sides)
        self.window, self.shot_window = (
            Window((padding * cell * columns, padding * cell * rows), cell * np.array([columns, rows], float))
            for padding in (settings.padding, settings.shot_padding)
        )
        self.memory = Memory(self._describe(self.shot_window, frame), (rows, columns), settings.gallery_rates)
        self.ingredients = Ingredients(self.memory, self.generator, settings.ingredients)

    def _locate(self, frame: Frame) -> tuple[Array, float]:
        samplers = self._samplers(frame)
        states, distances = run_chains(samplers, self._chances(samplers.trackers), self.settings.sharpness)
        self._note_velocities(states, samplers.start)
        state, distance = self._best_state(samplers, states, distances)
        box = self.window.to_image(self.box, state[:2] * self.settings.cell, state[2])
        return kept_in_view(box, frame), as_confidence(1 - distance)

    def _move(self, frame: Frame, box: Array) -> None:
        """The box is the whole state."""

    def _learn(self, frame: Frame) -> None:
        self.memory.add(self._describe(self.shot_window, frame))
        if self.settings.sample_trackers:
            self.ingredients.sample()

    def _describe(self, window: Window, frame: Frame) -> Array:
        columns, rows = (round(side / self.settings.cell) for side in window.target_size)
        return describe(window.cut(frame, self.box), self.settings.cell, (rows, columns))

    def _samplers(self, frame: Frame) -> Samplers:
        settings, sets = self.settings, self.ingredients
        window = self._describe(self.window, frame)[None]
        views = np.concatenate([observe(window, deviations) for deviations in sets.observations])
        models, weights = sets.models(sets.appearances)
        templates = np.array([observe(models, deviations) for deviations in sets.observations])
        sizes = (len(members) for members in (sets.appearances, sets.state_types, sets.observations, sets.motions))
        trackers = np.array(list(itertools.product(*map(range, sizes))))
        start = np.array([*self.window.middle() / settings.cell, 1.0])
        stiffness = (settings.motion_prior / settings.template_area**0.5, float(settings.scale_prior))
        return Samplers(views, templates, weights, np.array(sets.state_types), trackers, start, stiffness)

    def _chances(self, trackers: Array) -> Chances:
        settings = self.settings
        deviations = np.array(self.ingredients.motions)[trackers[:, -1]]
        shape = (max(settings.samples // len(trackers), settings.least_rounds), *deviations.shape)
        steps = self.generator.standard_normal(shape) * deviations
        searching = steps[: round(settings.search_share * len(steps)), :, :2]
        searching *= settings.search_deviation * settings.template_area**0.5 / deviations[:, :2]
        return Chances(steps, self.generator.random(shape))

    def _note_velocities(self, states: Array, start: Array) -> None:
        """D of Eq. 16: a sample of the moves between neighbouring accepted states, of all chains."""
        moves = np.abs(np.diff(states, axis=0, prepend=np.broadcast_to(start, states[:1].shape))).reshape(-1, 3)
        accepted = moves[moves.any(axis=1)]
        if len(accepted):
            self.ingredients.velocities.append(self.generator.choice(accepted, self.settings.velocities_kept))

    def _best_state(self, samplers: Samplers, states: Array, distances: Array) -> tuple[Array, float]:
        """Eq. 2 and 4: of each chain's best state, the one that the least convinced tracker finds likeliest."""
        finalists = states[distances.argmin(axis=0), np.arange(states.shape[1])]
        judges = np.flatnonzero(samplers.trackers[:, -1] == 0)  # The motion model has no say in a likelihood.
        verdicts = judge_states(samplers, finalists, judges).max(axis=1)
        return finalists[verdicts.argmin()], verdicts.min()
