"""The `paper` preset: Yan, Wu, Kakadiaris and Shah, "To Track or To Detect?", sections 4 to 4.2."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.detectors.classifier import TargetClassifier
from mot.models.state import Stateful
from mot.records import Detections
from mot.tracking import evidence
from mot.tracking.association import Matches, Offers
from mot.tracking.followers import Followers
from mot.tracking.overlaps import cover_by_stronger
from mot.tracking.pairs import gate
from mot.tracking.paper_cues import PAPER_CUES, Distributions, Looks, PaperPairs, remember_looks
from mot.tracking.preset import Onlooker, Preset, Rules, Scored
from mot.tracking.score import Score
from mot.tracking.step import Step, states_of

_MAX_OCCLUDED = 0.8  # The paper's 20 frames.
_BIRTH_FRAMES = 2
_MAX_BIRTH_OVERLAP = 0.3  # A detection that overlaps a target more than this already has a tracker.
_SAME_CANDIDATE = 0.5  # Trackers' boxes that overlap more than this are one candidate, which only the better may take.
_REACH = 0.25  # The gate's radius in heights, plus
_REACH_SPEED = 0.5  # ... this many for each second since the target was active.
_TIME_ROUNDING = 1e-6
_LEAST_SIDE = 1e-9


@dataclass(frozen=True)
class BoxCorrection(Stateful):
    """Takes a detection to the ground truth's shape. Shifts are in heights.

    The new log of width over height is `log_aspect` plus `aspect_share` times the old one.
    """

    shift_x: float = 0.0
    shift_y: float = 0.0
    log_height: float = 0.0
    log_aspect: float = 0.0
    aspect_share: float = 1.0

    def __call__(self, xyxy: Array) -> Array:
        width, height = np.maximum(boxes.sizes(xyxy), _LEAST_SIDE).T
        aspect = np.exp(self.log_aspect) * (width / height) ** self.aspect_share
        sizes = np.column_stack([aspect, np.ones(len(xyxy))]) * (height * np.exp(self.log_height))[:, None]
        return boxes.from_centres(boxes.centres(xyxy) + np.outer(height, (self.shift_x, self.shift_y)), sizes)


@dataclass(frozen=True)
class PaperModel(Stateful):
    """`score` is beta of Eq. 1, with the score threshold in its bias.

    `least_confidence` and `least_own_confidence` are the thresholds on phi 1 for detections and for trackers' boxes.
    An occluded target is shown for `shown_occluded` seconds. A tracker's box is smooth and like its template
    by construction, so it would always outscore the detector: `own_handicap` is taken off its score.
    """

    score: Score
    distributions: Distributions
    box_correction: BoxCorrection
    least_confidence: float
    least_own_confidence: float
    shown_occluded: float
    own_handicap: float

    def to_json(self) -> dict[str, Any]:
        parts = {"distributions": asdict(self.distributions), "box_correction": asdict(self.box_correction)}
        return {**vars(self), "score": self.score.to_json(), **parts}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        score = Score.from_json(stored["score"])
        if unknown := set(score.cues) - set(PAPER_CUES):
            raise ValueError(f"the score cannot use the cue {min(unknown)}")
        fitted = Distributions(**{name: float(value) for name, value in stored["distributions"].items()})
        correction = BoxCorrection(**{name: float(value) for name, value in stored["box_correction"].items()})
        limits = (
            float(stored[name])
            for name in ("least_confidence", "least_own_confidence", "shown_occluded", "own_handicap")
        )
        return cls(score, fitted, correction, *limits)


class PaperPreset(Preset):
    """A target simply takes its winning candidate's box. Its `anchor` and templates change only while it is active."""

    def __init__(self, model: PaperModel, classifier: TargetClassifier, rules: Rules) -> None:
        self._model, self._classifier, self._rules = model, classifier, rules

    def prepare(self, detections: Detections) -> Detections:
        learned = (detections.class_id == 0) & (boxes.areas(detections.xyxy) > 0)
        corrected = self._model.box_correction(detections.xyxy)
        return replace(detections, xyxy=np.where(learned[:, None], corrected, detections.xyxy))

    def predict(self, step: Step, followers: Followers) -> None:
        targets = step.targets
        coasting = targets["box"] + np.tile(targets["velocity"][:, :2], 2) * step.interval
        proposals, _ = followers.propose(targets, step.frame, step.flow)
        followed = (targets["id"] > 0) & (self._rules.candidates != "detector")
        place(step, np.arange(len(targets)), np.where(followed[:, None], proposals, coasting))

    def score(self, step: Step) -> Scored:
        targets, model, found = step.targets, self._model, len(step.detections)
        looks = self.looks(step, np.concatenate([step.detections.xyxy, targets["box"]]), targets["class_id"])
        pairs = PaperPairs(looks, *self._near(step), model.distributions)
        own = PaperPairs(looks, np.arange(len(targets)), found + np.arange(len(targets)), model.distributions)
        own_scoring = model.score.shifted(-model.own_handicap)
        has_own = (targets["id"] > 0) & (self._rules.candidates != "detector")
        # A newcomer has no motion to be scored on: a confident detection in its gate is enough, the nearest first.
        nearness = boxes.iou(targets["box"][pairs.target], looks.xyxy[pairs.candidate])
        pair_score = np.where(targets["id"][pairs.target] == 0, nearness, model.score(pairs))
        confident = looks.confidence >= model.least_confidence
        own_score = np.where(has_own, own_scoring(own), -np.inf)
        own_confident = looks.confidence[found:] >= model.least_own_confidence
        own_confident &= (
            cover_by_stronger(targets["box"].copy(), np.where(targets["active"], own_score, -np.inf)) <= _SAME_CANDIDATE
        )
        offers = Offers(pairs.target, pairs.candidate, pair_score, confident[pairs.candidate], own_score, own_confident)
        return Scored(offers, pairs, (model.score, model.score), own, own_scoring, 0.0)

    def advance(self, step: Step, scored: Scored, matches: Matches, followers: Followers, onlooker: Onlooker) -> Array:
        targets, own = step.targets, scored.own
        assert isinstance(own, PaperPairs)
        targets["detection"][:] = np.append(scored.offers.detection, -1)[matches.pair]
        won = (matches.pair >= 0) | matches.own_won
        candidates = np.where(matches.pair >= 0, targets["detection"], own.candidate)
        activate(PaperPairs(own.looks, won.nonzero()[0], candidates[won], self._model.distributions))
        targets["active"][:] = won | (targets["active"] & (targets["id"] == 0) & (not step.looked))
        evidence.note_classes(targets.records, step.detections.class_id)
        self._start_targets(step, own.looks)
        self._confirm(step)
        targets.keep(self._survivors(step))
        self._report(step)
        if self._rules.candidates != "detector":
            followers.feed_back(targets, step.frame, targets["active"], targets["active"])
        return targets["box"].copy()

    def looks(self, step: Step, xyxy: Array, later_classes: Array) -> Looks:
        """`xyxy` are the step's detections, then boxes of `later_classes`."""
        return Looks(step, self._classifier, xyxy, np.concatenate([step.detections.class_id, later_classes]))

    def _near(self, step: Step) -> tuple[Array, Array]:
        """None of the six cues measures position, so pairs are gated by distance."""
        targets = step.targets
        reach = _REACH + _REACH_SPEED * (step.time - targets["last_seen"])
        target, detection, _ = gate(step, reach)
        wanted = targets["id"][target] == 0 if self._rules.candidates == "tracker" else slice(None)
        return target[wanted], detection[wanted]

    def _start_targets(self, step: Step, looks: Looks) -> None:
        targets, xyxy = step.targets, step.detections.xyxy
        free = np.append(looks.confidence[: len(xyxy)] >= self._model.least_confidence, False)
        free[targets["detection"]] = False
        tracked = targets["box"][targets["active"] & (targets["id"] > 0)]
        free[:-1] &= boxes.iou_matrix(xyxy, tracked).max(axis=1, initial=0) <= _MAX_BIRTH_OVERLAP
        start(looks, free.nonzero()[0], step.detections.class_id[free[:-1]])

    def _confirm(self, step: Step) -> None:
        targets, rules = step.targets, self._rules
        ready = (targets["id"] == 0) & (targets["detection"] >= 0) & (targets["hits"] >= _BIRTH_FRAMES)
        if step.stream.looks > rules.opening_looks:
            ready &= rules.entry.hold(targets["box"], step.stream.size) | self._may_appear_elsewhere(step)
        targets.confirm(ready)

    def _may_appear_elsewhere(self, step: Step) -> Array:
        """The detector may first find a person far from the entry regions, but it may also be refinding a target."""
        targets = step.targets
        proven = step.time - targets["first_seen"] >= self._rules.late_entry_time - _TIME_ROUNDING
        if self._rules.entry.polygons:
            return proven
        overlap = boxes.iou_matrix(targets["box"], targets["box"][targets["id"] > 0])
        return proven | (overlap.max(axis=1, initial=0) <= _MAX_BIRTH_OVERLAP)

    def _survivors(self, step: Step) -> Array:
        targets, size = step.targets, step.stream.size
        exiting = ~targets["active"] & self._rules.exit.hold(targets["box"], size)
        targets["exiting"][:] = np.where(exiting, targets["exiting"] + step.interval, 0)
        centres = targets["state"][:, :2]
        return (
            (targets["active"] | (targets["id"] > 0))
            & (targets["exiting"] <= self._rules.exit_time + _TIME_ROUNDING)
            & (step.time - targets["last_seen"] <= max(_MAX_OCCLUDED, step.stream.look_interval) + _TIME_ROUNDING)
            & (((centres >= 0) & (centres <= size)).all(axis=1) | (targets["detection"] >= 0))
        )

    def _report(self, step: Step) -> None:
        targets = step.targets
        patience = 0 if self._rules.candidates == "detector" else self._model.shown_occluded
        targets["reported"][:] = (targets["id"] > 0) & (step.time - targets["last_seen"] <= patience + _TIME_ROUNDING)


def place(step: Step, rows: Array, xyxy: Array) -> None:
    step.targets["box"][rows], step.targets["state"][rows] = xyxy, states_of(xyxy)


def start(looks: Looks, candidates: Array, class_id: Array) -> None:
    """Add a tentative target on each of the `candidates`."""
    step, targets = looks.step, looks.step.targets
    rows = np.arange(len(targets), len(targets) + len(candidates))
    targets.add(len(candidates))
    evidence.open_records(targets, rows, step.time, class_id, candidates)
    _take(looks, rows, candidates)


def activate(winners: PaperPairs) -> None:
    """Lines 17 and 22 of Algorithm 1: each target takes its candidate's box, motion and looks."""
    winners.looks.step.targets["velocity"][winners.target, :2] = winners.velocity
    _take(winners.looks, winners.target, winners.candidate)


def _take(looks: Looks, rows: Array, candidates: Array) -> None:
    step, targets = looks.step, looks.step.targets
    place(step, rows, looks.xyxy[candidates])
    remember_looks(looks, rows, candidates)
    targets["anchor"][rows] = targets["state"][rows]
    targets["confidence"][rows] = looks.confidence[candidates]
    targets["last_seen"][rows], targets["active"][rows] = step.time, True
    targets["hits"][rows] += 1
