"""Examples for the paper's score from the tracker's own runs, which show the drift that made-up samples do not."""

from dataclasses import dataclass, field

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.detectors.classifier import TargetClassifier
from mot.evaluation.rules import MIN_OVERLAP
from mot.io.tables.table import BoxTable
from mot.learning.score.clips import Clip
from mot.learning.score.paper.detector import counted
from mot.tracking.association import Matches
from mot.tracking.own_trackers import OwnTrackers
from mot.tracking.paper.cues import TRAINED_CUES, PaperPairs
from mot.tracking.paper.model import PaperModel
from mot.tracking.paper.preset import PaperPreset
from mot.tracking.pipeline import Pipeline
from mot.tracking.preset import Rules, Scored, StepObserver
from mot.tracking.score import cue_table
from mot.tracking.step import Step

MAX_DRIFT_OVERLAP = 0.25
_CLEAR_LEAD = 0.05  # In overlap with the ground truth. Closer candidates are equally good.
_UNKNOWN = -1


@dataclass
class Examples:
    """Batches of rows. The columns are the six cues and a constant.

    Each of the `duels` is an own box's row less that of a detection of the same person. `own_is_better` says who won.
    """

    positives: list[Array] = field(default_factory=list)
    negatives: list[Array] = field(default_factory=list)
    duels: list[Array] = field(default_factory=list)
    own_is_better: list[Array] = field(default_factory=list)

    def add(self, pairs: PaperPairs, is_positive: Array, is_negative: Array) -> Array:
        """Returns the rows of all the pairs."""
        rows = np.column_stack([cue_table(pairs, TRAINED_CUES).T, np.ones(len(pairs))])
        self.positives.append(rows[is_positive])
        self.negatives.append(rows[is_negative])
        return rows


def collect_run(clip: Clip, model: PaperModel, judge: TargetClassifier, seed: int, examples: Examples) -> None:
    """Track the clip, and add every candidate that a target meets to the examples."""
    pipeline = Pipeline(PaperPreset(model, judge, Rules()), OwnTrackers("particle", seed), clip.fps, clip.size)
    truth, marker = counted(clip.truth), _Marker(examples)
    for moment in clip.moments:
        marker.turn_to(truth[truth.rows(moment.number)])
        pipeline.update(clip.detections.detections(moment.number), moment.frame, moment.time, marker)


class _Marker(StepObserver):
    """Marks each candidate by its overlap with the person that its target was last on."""

    def __init__(self, examples: Examples) -> None:
        self._examples, self._person_of = examples, dict[int, int]()
        self._people: list[BoxTable] = []

    def turn_to(self, people: BoxTable) -> None:
        self._people = [*self._people[-1:], people]

    def associated(self, step: Step, scored: Scored, matches: Matches) -> None:
        pairs, own = scored.pairs, scored.own
        assert isinstance(pairs, PaperPairs) and isinstance(own, PaperPairs)
        self._identify(step)
        overlap = self._overlaps(step, own.features.xyxy)
        found_fit, own_fit = overlap[pairs.target, pairs.candidate], overlap[own.target, own.candidate]
        found_rows = self._examples.add(pairs, found_fit >= MIN_OVERLAP, found_fit <= MAX_DRIFT_OVERLAP)
        own_rows = self._examples.add(own, own_fit >= MIN_OVERLAP, own_fit <= MAX_DRIFT_OVERLAP)
        lead = found_fit - own_fit[pairs.target]
        clear = (found_fit >= MIN_OVERLAP) & (abs(lead) > _CLEAR_LEAD)
        self._examples.duels.append(own_rows[pairs.target[clear]] - found_rows[clear])
        self._examples.own_is_better.append(lead[clear] < 0)

    def _identify(self, step: Step) -> None:
        """An active target's anchor is its box in the previous frame."""
        targets, before = step.targets, self._people[0]
        anchors = targets.motion.anchor[targets.evidence.active]
        overlap = boxes.iou_matrix(boxes.from_centres(anchors[:, :2], anchors[:, 2:]), before.xyxy)
        for serial, fits in zip(targets.identity.serial[targets.evidence.active].tolist(), overlap, strict=True):
            if fits.max(initial=0) >= MIN_OVERLAP:
                self._person_of[serial] = int(before.id[fits.argmax()])

    def _overlaps(self, step: Step, candidates: Array) -> Array:
        """Targets x candidates, NaN where nothing can be learned. A target never on anybody is a false positive."""
        identity, people = step.targets.identity, self._people[-1]
        person = np.array([self._person_of.get(serial, _UNKNOWN) for serial in identity.serial.tolist()], np.int64)
        fits = boxes.iou_matrix(people.xyxy, candidates)
        overlap = (person[:, None] == people.id) @ fits
        overlap[person == _UNKNOWN] = np.where(fits.max(axis=0, initial=0) <= MAX_DRIFT_OVERLAP, 0, np.nan)
        overlap[identity.id == 0] = np.nan
        return overlap
