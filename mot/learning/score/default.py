"""Training the default preset on its own states: run it, collect what it meets, fit, and repeat."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from mot.detectors.motion import MotionDetector
from mot.learning.score.augmentations import (
    CLOSE_UP,
    FOR_DETECTORS,
    FOR_MOTION,
    HARD_FOR_MOTION,
    HARD_IF_EMPTY,
    NONE,
    ROTATION,
    WITH_FRAMES,
    Augmentation,
)
from mot.learning.score.clips import Clip
from mot.learning.score.costs import EXPLORING
from mot.learning.score.design.models import blank_model, first_model, with_every_cue
from mot.learning.score.episodes import Episode, Play, run_episode
from mot.learning.score.fitting import FITS, FitSettings, fit_scores, shares_of
from mot.learning.score.priors import fit_priors
from mot.progress import Progress, silent
from mot.tracking.default.model import PICTURE_SCORES, DefaultModel
from mot.tracking.score import Score
from mot.tracking.weights import DefaultWeights

_ROUNDS = 2
_EXPLORING = FitSettings(EXPLORING)
_HARD_WEIGHT = 3.0
_CAUTION = 40.0  # Over the square of the seconds of labelled targets: a few people for a second prove very little.
_PRIOR_SECONDS = 10.0  # Of labelled targets, with which the measured priors count as much as the starting ones.
_AUGMENTATIONS = 2  # For each clip in each round.
_MOST_FRAMES = 36_000  # Of all clips in one round, as they are; half as many with pictures. Each has its share,
_LEAST_FRAMES = 300  # ... and at least this many.

Runner = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like `map`, which is the default. Episodes and fits are independent, so it may run them side by side."""


@dataclass(frozen=True)
class Training:
    """`folds` are sets of sequences. The `box` and `side` scores that a sequence is played with were fitted without
    its fold, so that the scores after them learn how they do on a camera that they have never seen."""

    clips: Sequence[Clip]
    seed: int = 0
    progress: Progress = silent
    runner: Runner = map
    folds: Sequence[Collection[str]] = ()
    episodes: list[Episode] = field(default_factory=list)  # Of all rounds so far.

    def from_scratch(self) -> DefaultWeights:
        """New weights, as the shipped ones are made. It takes several varied sequences to do this well."""
        boxes_only = self._explore_on_boxes()
        self._provoke_false_tracks(self._explore_with_frames())
        # Episodes on boxes are quick, and a few switches decide a whole world, so they get one more round.
        self.episodes.extend(self.play(boxes_only, blank_model(False), False, _ROUNDS))
        return self.without(())

    def without(self, sequences: Collection[str]) -> DefaultWeights:
        """Weights fitted to the episodes so far, less those on these sequences."""
        rest = [episode for episode in self.episodes if episode.sequence not in sequences]
        frameless = [episode for episode in rest if not episode.has_frames]
        return DefaultWeights(
            self.fit(rest, blank_model(True), FitSettings()), self.fit(frameless, blank_model(False), FitSettings())
        )

    def adapt(self, start: DefaultWeights) -> DefaultWeights:
        """Weights that stay near `start`, except where the clips show that it is wrong. Its trees stay as they are."""
        seconds = sum({clip.sequence: (clip.truth.confidence != 0).sum() / clip.fps for clip in self.clips}.values())
        settings = FitSettings(
            caution=_CAUTION / max(seconds, 1) ** 2, prior_trust=seconds / (seconds + _PRIOR_SECONDS), grows_trees=False
        )
        boxes_only, with_frames = with_every_cue(start.boxes_only, False), with_every_cue(start.with_frames, True)
        boxes_only = self._improve(boxes_only, boxes_only, False, settings)
        return DefaultWeights(self._improve(with_frames, with_frames, True, settings), boxes_only)

    def play(
        self,
        model: DefaultModel,
        wanted: DefaultModel,
        has_frames: bool,
        round_number: int | None,
        left_out: Sequence[Mapping[str, Score]] = (),
    ) -> list[Episode]:
        """Each clip that can be played with frames, or without: as it is and, in a numbered round, augmented."""
        clips = [clip for clip in self.clips if (clip.has_frames if has_frames else clip.scanning is None)]
        length = max(_MOST_FRAMES // max(len(clips), 1) // (1 + has_frames), _LEAST_FRAMES)
        plays: list[Play] = []
        for index, clip in enumerate(clips):
            own = next(
                (scores for fold, scores in zip(self.folds, left_out, strict=False) if clip.sequence in fold), {}
            )
            for augmentation in (NONE, *_augmentations(clip, has_frames, index, round_number)):
                is_short = round_number is None or augmentation != NONE
                seed = (self.seed, 0 if round_number is None else round_number + 1, len(plays))
                played = clip if has_frames else clip.without_frames()
                plays.append(Play(played, augmentation, length // (1 + is_short), seed, model.with_scores(**own)))
        stage = "First pass" if round_number is None else f"Round {round_number + 1}"
        return self._run(plays, wanted, f"{stage}, {'with frames' if has_frames else 'on boxes'}")

    def fit(self, episodes: Sequence[Episode], prior: DefaultModel, settings: FitSettings) -> DefaultModel:
        if any(episode.has_frames for episode in episodes):
            episodes = [episode for episode in episodes if episode.has_frames or not episode.is_augmented]
        measured = list(zip((episode.priors for episode in episodes), shares_of(episodes, settings), strict=True))
        motion = fit_priors(measured, prior.motion, settings.prior_trust)
        return replace(prior.with_scores(**self._fit(episodes, prior, settings, FITS)), motion=motion)

    def _explore_on_boxes(self) -> DefaultModel:
        blank = blank_model(False)
        # The crude rules meet situations that a trained tracker never does, so their examples serve only once.
        crude = self.fit(self.play(first_model(), blank, False, None), blank, _EXPLORING)
        return self._improve(crude, blank, False, _EXPLORING)

    def _explore_with_frames(self) -> DefaultModel:
        """It learns from the episodes on boxes too."""
        blank, settings = blank_model(True, is_exploring=True), _EXPLORING
        unweighed = self.play(first_model(), blank, True, None)
        left_out = self._picture_scores(unweighed, blank, settings)
        model = first_model().with_scores(**self._fit(unweighed, blank, settings, PICTURE_SCORES))
        crude = self.play(model, blank, True, None, left_out)
        model = self.fit([*self.episodes, *crude], blank, settings)
        return self._improve(model, blank, True, settings, self._picture_scores(crude, blank, settings))

    def _provoke_false_tracks(self, model: DefaultModel) -> None:
        """They are rare by now, and so are examples of them. A last round plays only hard negatives."""
        plays: list[Play] = []
        for clip in (clip for clip in self.clips if clip.scanning):
            is_empty = len(clip.truth) == 0
            hard = HARD_FOR_MOTION if isinstance(clip.scanning, MotionDetector) else HARD_IF_EMPTY * is_empty
            for augmentation in hard:
                seed, weighty = (self.seed, _ROUNDS + 1, len(plays)), replace(clip, weight=_HARD_WEIGHT * clip.weight)
                plays.append(Play(weighty, augmentation, _LEAST_FRAMES, seed, model))
        self.episodes.extend(self._run(plays, blank_model(True), "Hard negatives"))

    def _run(self, plays: Sequence[Play], wanted: DefaultModel, stage: str) -> list[Episode]:
        episodes = []
        for episode in self.runner(partial(run_episode, wanted=wanted), plays) if plays else ():
            episodes.append(episode)
            self.progress(stage, len(episodes), len(plays))
        return episodes

    def _improve(
        self,
        model: DefaultModel,
        prior: DefaultModel,
        has_frames: bool,
        settings: FitSettings,
        left_out: Sequence[Mapping[str, Score]] = (),
    ) -> DefaultModel:
        for round_number in range(_ROUNDS):
            if not (played := self.play(model, prior, has_frames, round_number, left_out)):
                return model
            self.episodes.extend(played)
            model = self.fit(self.episodes, prior, settings)
            if has_frames and round_number + 1 < _ROUNDS:
                left_out = self._picture_scores(self.episodes, prior, settings)
        return model

    def _picture_scores(
        self, episodes: Sequence[Episode], prior: DefaultModel, settings: FitSettings
    ) -> list[dict[str, Score]]:
        """For each fold, fitted without it."""
        rests = [[episode for episode in episodes if episode.sequence not in fold] for fold in self.folds]

        def fit(rest: Sequence[Episode]) -> dict[str, Score]:
            return replace(self, runner=map)._fit(rest, prior, settings, PICTURE_SCORES)

        return list(self.runner(fit, rests)) if rests else []

    def _fit(
        self, episodes: Sequence[Episode], prior: DefaultModel, settings: FitSettings, names: Iterable[str]
    ) -> dict[str, Score]:
        fit = partial(fit_scores, episodes=episodes, start=prior.scores, settings=settings, seed=self.seed)
        return {name: score for fitted in self.runner(fit, list(names)) for name, score in fitted.items()}


def _augmentations(clip: Clip, has_frames: bool, index: int, round_number: int | None) -> list[Augmentation]:
    """Clips take turns at them."""
    rotation, turn = WITH_FRAMES if has_frames else ROTATION, index + (round_number or 0)
    chosen = [rotation[(turn * _AUGMENTATIONS + place) % len(rotation)] for place in range(_AUGMENTATIONS)]
    if clip.scanning is None:
        return [] if round_number is None else chosen
    own = FOR_MOTION if isinstance(clip.scanning, MotionDetector) else FOR_DETECTORS
    chosen += [CLOSE_UP] * bool(len(clip.truth))
    return [own[turn % len(own)], *([] if round_number is None else chosen)]
