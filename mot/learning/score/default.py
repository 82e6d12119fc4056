"""Training the default preset on its own states: run it, collect what it meets, fit, and repeat."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from mot.learning.score.clips import Clip
from mot.learning.score.design import blank_model, first_model, with_every_cue
from mot.learning.score.episodes import Episode, Play, run_episode
from mot.learning.score.fitting import FitSettings, fit_scores, shares_of
from mot.learning.score.hardships import NONE, ROTATION, WITH_FRAMES
from mot.learning.score.priors import fit_priors
from mot.progress import Progress, silent
from mot.tracking.default.model import DefaultModel
from mot.tracking.weights import DefaultWeights

_ROUNDS = 2
_CAUTION = 40.0  # Over the square of the seconds of labelled targets: a few people for a second prove very little.
_PRIOR_SECONDS = 10.0  # Of labelled targets, with which the measured priors count as much as the starting ones.
_HARDSHIPS = 2  # For each clip in each round.
_MOST_FRAMES = 36_000  # Of all clips in one round, as they are. Each has its share,
_LEAST_FRAMES = 300  # ... and at least this many.

Runner = Callable[[Callable[[Play], Episode], Sequence[Play]], Iterable[Episode]]
"""Like `map`, which is the default. Episodes are independent, so it may run them side by side."""


@dataclass(frozen=True)
class Training:
    clips: Sequence[Clip]
    seed: int = 0
    progress: Progress = silent
    runner: Runner = map
    episodes: list[Episode] = field(default_factory=list)  # Of all rounds so far.

    def from_scratch(self) -> DefaultWeights:
        """New weights, as the shipped ones are made. It takes several varied sequences to do this well."""
        blank = _blank()
        crude = self.play(DefaultWeights(first_model(), first_model()), blank, None)
        # The crude rules meet situations that a trained tracker never does, so their examples serve only once.
        return self._improve(self.fit(crude, blank, FitSettings()), blank, FitSettings())

    def without(self, sequences: Collection[str]) -> DefaultWeights:
        """After `from_scratch`: weights fitted to the same runs, less those on these sequences."""
        return self.fit([run for run in self.episodes if run.sequence not in sequences], _blank(), FitSettings())

    def adapt(self, start: DefaultWeights) -> DefaultWeights:
        """Weights that stay near `start`, except where the clips show that it is wrong."""
        seconds = sum({clip.sequence: (clip.truth.confidence != 0).sum() / clip.fps for clip in self.clips}.values())
        start = DefaultWeights(with_every_cue(start.with_frames, True), with_every_cue(start.boxes_only, False))
        settings = FitSettings(
            caution=_CAUTION / max(seconds, 1) ** 2, prior_trust=seconds / (seconds + _PRIOR_SECONDS)
        )
        return self._improve(start, start, settings)

    def _improve(self, weights: DefaultWeights, prior: DefaultWeights, settings: FitSettings) -> DefaultWeights:
        for round_number in range(_ROUNDS):
            self.episodes.extend(self.play(weights, prior, round_number))
            weights = self.fit(self.episodes, prior, settings)
        return weights

    def play(self, weights: DefaultWeights, wanted: DefaultWeights, round_number: int | None) -> list[Episode]:
        """Each clip as it is and without its frames and, in a numbered round, under hardships."""
        length = max(_MOST_FRAMES // len(self.clips), _LEAST_FRAMES)
        plays: list[Play] = []
        for index, clip in enumerate(self.clips):
            kinds = [(clip, NONE)] + [(clip.without_frames(), NONE)] * clip.has_frames
            if round_number is not None:
                turn = (index + round_number) * _HARDSHIPS
                hardships = [ROTATION[(turn + place) % len(ROTATION)] for place in range(_HARDSHIPS)]
                hardships += [more for more in WITH_FRAMES if clip.has_frames and more not in hardships]
                kinds += [(clip, hardship) for hardship in hardships]
            for played, hardship in kinds:
                is_short = round_number is None or hardship != NONE
                seed = (self.seed, 0 if round_number is None else round_number + 1, len(plays))
                frames = length * (1 + played.has_frames) // (1 + is_short)  # Frames are scarce.
                plays.append(Play(played, hardship, frames, seed))
        run = partial(run_episode, models=_by_input(weights), wanted=_by_input(wanted))
        stage, episodes = "First pass" if round_number is None else f"Round {round_number + 1} of {_ROUNDS}", []
        for episode in self.runner(run, plays):
            episodes.append(episode)
            self.progress(stage, len(episodes), len(plays))
        return episodes

    def fit(self, episodes: Sequence[Episode], prior: DefaultWeights, settings: FitSettings) -> DefaultWeights:
        frameless = [episode for episode in episodes if not episode.has_frames]
        # Without a single frame there is nothing to learn about tracking with frames.
        for_frames = episodes if len(frameless) < len(episodes) else []
        return DefaultWeights(
            self._fit_model(for_frames, prior.with_frames, settings),
            self._fit_model(frameless, prior.boxes_only, settings),
        )

    def _fit_model(self, episodes: Sequence[Episode], prior: DefaultModel, settings: FitSettings) -> DefaultModel:
        measured = list(zip((episode.priors for episode in episodes), shares_of(episodes, settings), strict=True))
        motion = fit_priors(measured, prior.motion, settings.prior_trust)
        return replace(prior.with_scores(**fit_scores(episodes, prior.scores, settings, self.seed)), motion=motion)


def _blank() -> DefaultWeights:
    return DefaultWeights(blank_model(has_frames=True), blank_model(has_frames=False))


def _by_input(weights: DefaultWeights) -> tuple[DefaultModel, DefaultModel]:
    return weights.boxes_only, weights.with_frames
