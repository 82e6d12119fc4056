"""The samples of Yan et al., Fig. 5, made from the ground truth, and the motion cues' distributions among them."""

from dataclasses import dataclass, field

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.detectors.classifier import TargetClassifier
from mot.evaluation.rules import match
from mot.learning.score.clips import Clip
from mot.learning.score.paper.detector import counted
from mot.learning.score.paper.runs import MAX_DRIFT_OVERLAP
from mot.records import Detections
from mot.tracking.paper import preset
from mot.tracking.paper.cues import CandidateFeatures, Distributions, PaperPairs
from mot.tracking.paper.model import BoxCorrection
from mot.tracking.step import Step
from mot.tracking.stream import Stream
from mot.tracking.targets import Targets
from mot.vision.flow import Flow

_RANDOM_BOXES = 6  # Drawn around each target in each frame; those that qualify become negatives.
_RANDOM_SHIFT, _RANDOM_LOG_SCALE = 0.3, 0.15  # Standard deviations; the shift is in heights.
_LEAST_SPEED_DEVIATION, _LEAST_SCALE_DEVIATION, _MAX_CONCENTRATION = 0.05, 0.02, 50.0


@dataclass
class Samples:
    """Batches of pairs, each with a mask of its positives."""

    occlusion: float  # The mean seconds for which a target goes without an update.
    batches: list[tuple[PaperPairs, Array]] = field(default_factory=list)

    def positive(self, measure: str) -> Array:
        return np.concatenate([getattr(pairs, measure)[mask] for pairs, mask in self.batches])


def draw_samples(
    clip: Clip, correction: BoxCorrection, judge: TargetClassifier, generator: np.random.Generator, samples: Samples
) -> None:
    """Walk through the clip with one faultless target for each person, pairing it with right and wrong candidates."""
    truth, targets, previous = counted(clip.truth), Targets(), None
    stream = Stream(1 / clip.fps, clip.size)
    for moment in clip.moments:
        assert moment.frame is not None
        people = truth[truth.rows(moment.number)]
        targets.keep(np.isin(targets.identity.id, people.id))
        interval = 1 / clip.fps if previous is None else moment.time - previous.time
        flow = Flow.between(previous.frame.reduced_grey if previous and previous.frame else None, moment.frame)
        step = Step(
            moment.time, interval, moment.frame, flow, True, Detections.empty(), np.zeros(0, np.int64), targets, stream
        )
        right, false_alarms = _as_detected(people.xyxy, correction(clip.detections.detections(moment.number).xyxy))
        candidates = np.concatenate([right, false_alarms, _random_boxes(people.xyxy, generator)])
        features = CandidateFeatures(step, judge, candidates, np.zeros(len(candidates)), np.ones(len(candidates), bool))
        own = (targets.identity.id[:, None] == people.id).nonzero()[1]
        _pair_up(features, people.xyxy[own], own, samples)
        seen = (generator.exponential(samples.occlusion, len(own)) < interval) | (targets.evidence.hits == 1)
        preset.activate(PaperPairs(features, seen.nonzero()[0], own[seen], Distributions()))
        newcomers = np.setdiff1d(np.arange(len(people)), own)
        preset.start(features, newcomers, np.zeros(len(newcomers)))
        targets.identity.id[len(own) :] = people.id[newcomers]
        previous = moment


def _as_detected(wanted: Array, found: Array) -> tuple[Array, Array]:
    """Each person's detection (or true box if there is none), so that positives are as rough as real candidates.

    Also the detections that are on nobody.
    """
    overlap = boxes.iou_matrix(wanted, found)
    rows, columns = match(overlap)
    right = wanted.copy()
    right[rows] = found[columns]
    return right, found[overlap.max(axis=0, initial=0) <= MAX_DRIFT_OVERLAP]


def _random_boxes(wanted: Array, generator: np.random.Generator) -> Array:
    around = np.repeat(wanted, _RANDOM_BOXES, axis=0)
    shift = generator.normal(0, _RANDOM_SHIFT, (len(around), 2)) * boxes.heights(around)[:, None]
    growth = np.exp(generator.normal(0, _RANDOM_LOG_SCALE, (len(around), 1)))
    return boxes.from_centres(boxes.centres(around) + shift, boxes.sizes(around) * growth)


def _pair_up(features: CandidateFeatures, wanted: Array, own: Array, samples: Samples) -> None:
    """Fig. 5. A candidate that overlaps a target's true box by 25% or less is a negative.

    It is a drift if it touches that box, a mismatch if it is another person's, and otherwise a false positive.
    """
    positive = own[:, None] == np.arange(len(features.xyxy))
    target, candidate = (positive | (boxes.iou_matrix(wanted, features.xyxy) <= MAX_DRIFT_OVERLAP)).nonzero()
    moving = features.step.targets.evidence.hits[target] > 1
    pairs = PaperPairs(features, target[moving], candidate[moving], Distributions())
    # The templates are about to change, so the cues that read them are taken now.
    for name in ("fine_colour", "optical_flow"):
        pairs.known[name] = pairs.cue(name)
    samples.batches.append((pairs, positive[pairs.target, pairs.candidate]))


def fit_distributions(samples: Samples) -> Distributions:
    speed, scale, trust = (samples.positive(measure) for measure in ("speed_ratio", "scale_ratio", "heading_trust"))
    resultant = trust @ np.exp(1j * samples.positive("turn")) / max(trust.sum(), 1e-9)
    # Banerjee et al.'s approximation to the most likely concentration.
    length = abs(resultant)
    concentration = min(length * (2 - length**2) / max(1 - length**2, 1e-9), _MAX_CONCENTRATION)
    return Distributions(
        float(speed.mean()),
        max(float(speed.std()), _LEAST_SPEED_DEVIATION),
        float(np.angle(resultant)),
        float(concentration),
        float(scale.mean()),
        max(float(scale.std()), _LEAST_SCALE_DEVIATION),
    )
