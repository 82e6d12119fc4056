"""Running the default preset over a clip, as it is or made harder, to gather examples from its own states."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mot.learning.score.augmentations import NONE, Augmentation
from mot.learning.score.clips import Clip
from mot.learning.score.collector import Collector
from mot.learning.score.examples import Examples
from mot.learning.score.priors import measured_priors
from mot.tracking.default.life_cycle.cycle import LifeCycle
from mot.tracking.default.life_cycle.rules import Rule
from mot.tracking.default.model import DefaultModel
from mot.tracking.default.preset import DefaultPreset
from mot.tracking.own_trackers import CORRECTED_FLOW, OwnTrackers
from mot.tracking.pipeline import Pipeline
from mot.tracking.preset import Rules

_PATIENCE = 1.0  # Added to `survive`, so that training sees what becomes of the targets that it would drop,
# ... and of those that are too weak to confirm.
_BOLD = LifeCycle(confirm=LifeCycle.confirm._replace(never=LifeCycle.confirm.never & ~Rule.TOO_WEAK))


class Play(NamedTuple):
    """An episode that is yet to be run: at most `length` frames, from a random place in the clip."""

    clip: Clip
    augmentation: Augmentation
    length: int
    seed: tuple[int, ...]
    model: DefaultModel


@dataclass(frozen=True)
class Episode:
    """What one run of one clip gave. `priors` are the `MotionSettings` that would have suited it from the start."""

    sequence: str
    weight: float
    has_frames: bool
    is_augmented: bool
    examples: dict[str, Examples]
    priors: dict[str, float]


def run_episode(play: Play, wanted: DefaultModel) -> Episode:
    """The examples for the scores of `wanted` that a tracker with the play's model meets."""
    generator = np.random.default_rng(play.seed)
    clip = play.augmentation.applied(play.clip, generator)
    first = int(generator.integers(max(len(clip.moments) - play.length, 0) + 1))
    clip, model = play.augmentation.staged(clip.part(slice(first, first + play.length)), generator), play.model
    patient = model.with_scores(survive=model.scores["survive"].shifted(_PATIENCE))
    preset = DefaultPreset(patient, patient, Rules())
    preset.life_cycle = _BOLD
    pipeline = Pipeline(preset, OwnTrackers(CORRECTED_FLOW, 0), clip.fps, clip.size)
    collector = Collector(clip, wanted.scores, generator)
    for moment, found in clip.play(
        lambda frame: pipeline.search_hints(frame, frame.timestamp), play.augmentation.scan_every(clip)
    ):
        collector.show(moment.number)
        pipeline.update(found, moment.frame, moment.time, collector)
    is_augmented = play.augmentation != NONE
    priors = {} if is_augmented or clip.scanning else measured_priors(preset.estimates)
    return Episode(clip.sequence, clip.weight, clip.has_frames, is_augmented, collector.examples(), priors)
