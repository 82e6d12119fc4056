"""The `paper` preset: Yan, Wu, Kakadiaris and Shah, "To Track or To Detect?", sections 4 to 4.2."""

from dataclasses import replace

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.detectors.classifier import TargetClassifier
from mot.records import Detections
from mot.tracking.association import Matches, Offers, OwnTerms
from mot.tracking.class_votes import vote_on_classes
from mot.tracking.own_trackers import OwnTrackers
from mot.tracking.paper.cues import CandidateFeatures, PaperPairs, remember_features
from mot.tracking.paper.gate import gate
from mot.tracking.paper.model import PaperModel
from mot.tracking.preset import Preset, Rules, Scored, StepObserver
from mot.tracking.step import Step, states_of

_MAX_OCCLUDED = 0.8  # The paper's 20 frames.
_BIRTH_FRAMES = 2
_MAX_BIRTH_OVERLAP = 0.2  # A detection that overlaps a target more than this already has a tracker.
_SAME_OBJECT = 0.35  # An own tracker's box that overlaps another candidate more than this is on the same object.
_HIDING_COVER = 0.2  # The share of an occluded target's box that, inside an active one's, means that it is behind it.
_REACH = 0.25  # The gate's radius in heights, plus
_REACH_SPEED = 0.5  # ... this many for each second since the target was active.
_TIME_ROUNDING = 1e-6


class PaperPreset(Preset, tag="paper.preset"):
    """A target simply takes its winning candidate's box. Its `anchor` and templates change only while it is active."""

    def __init__(self, model: PaperModel, classifier: TargetClassifier, rules: Rules) -> None:
        self._model, self._classifier, self._rules = model, classifier, rules

    def prepare(self, detections: Detections) -> Detections:
        learned = (detections.class_id == 0) & (boxes.areas(detections.xyxy) > 0)
        corrected = self._model.box_correction(detections.xyxy)
        return replace(detections, xyxy=np.where(learned[:, None], corrected, detections.xyxy))

    def predict(self, step: Step, own_trackers: OwnTrackers, observer: StepObserver) -> None:
        targets = step.targets
        coasting = targets.motion.box + np.tile(targets.motion.velocity[:, :2], 2) * step.interval
        proposals, _ = own_trackers.propose(step)
        place(step, np.arange(len(targets)), np.where(self._followed(step)[:, None], proposals, coasting))

    def score(self, step: Step) -> Scored:
        targets, model, found = step.targets, self._model, len(step.detections)
        features, rows = self._candidates(step), np.arange(len(targets))
        pairs = PaperPairs(features, *self._near(step, features.offered), model.distributions)
        own = PaperPairs(features, rows, found + rows, model.distributions)
        overlap = boxes.iou_matrix(targets.motion.box, features.xyxy)
        # A newcomer has no motion to be scored on: a confident detection in its gate is enough, the nearest first.
        is_new = targets.identity.id[pairs.target] == 0
        # Where the classifier has no opinion, only colour can say that an own tracker has lost its target.
        colour = own.cue("colour" if "colour" in model.score.cues else "fine_colour")
        own_confidence = np.where(features.judged[found:], features.confidence[found:], colour)
        offers = Offers(
            pairs.target,
            pairs.candidate,
            np.where(is_new, overlap[pairs.target, pairs.candidate], model.score(pairs)),
            features.confidence[pairs.candidate] >= model.least_confidence,
            np.where(features.offered[found:], model.score(own), -np.inf),
            own_confidence >= model.least_own_confidence,
            OwnTerms(model.own_handicap, *np.hsplit(overlap > _SAME_OBJECT, [found])),
        )
        return Scored(offers, pairs, (model.score, model.score), own, model.score, 0.0)

    def advance(
        self, step: Step, scored: Scored, matches: Matches, own_trackers: OwnTrackers, observer: StepObserver
    ) -> Array:
        targets, own = step.targets, scored.own
        assert isinstance(own, PaperPairs)
        targets.evidence.detection = np.append(scored.offers.detection, -1)[matches.pair]
        won = (matches.pair >= 0) | matches.own_won
        candidates = np.where(matches.pair >= 0, targets.evidence.detection, own.candidate)
        activate(PaperPairs(own.features, won.nonzero()[0], candidates[won], self._model.distributions))
        targets.evidence.active = won | (targets.evidence.active & (targets.identity.id == 0) & (not step.scanned))
        vote_on_classes(targets.identity.rows, targets.evidence.detection.copy(), step.detections.class_id)
        self._start_targets(step, own.features)
        self._confirm(step)
        targets.keep(self._survivors(step))
        hidden = _coast_behind_others(step)
        self._report(step, hidden)
        if self._rules.candidates != "detector":
            own_trackers.feed_back(targets, step.frame, targets.evidence.active | hidden, targets.evidence.active)
        return targets.motion.box.copy()

    def _candidates(self, step: Step) -> CandidateFeatures:
        """The step's detections, then each target's own box."""
        found, targets = step.detections, step.targets
        return CandidateFeatures(
            step,
            self._classifier,
            np.concatenate([found.xyxy, targets.motion.box]),
            np.concatenate([found.class_id, targets.identity.class_id]),
            np.concatenate([self._model.accepts(found.confidence), self._followed(step)]),
        )

    def _followed(self, step: Step) -> Array:
        return (step.targets.identity.id > 0) & (self._rules.candidates != "detector")

    def _near(self, step: Step, offered: Array) -> tuple[Array, Array]:
        """None of the six cues measures position, so pairs are gated by distance."""
        targets = step.targets
        reach = _REACH + _REACH_SPEED * (step.time - targets.evidence.last_seen)
        target, detection = gate(step, reach)
        wanted = offered[detection] & ((targets.identity.id[target] == 0) | (self._rules.candidates != "tracker"))
        return target[wanted], detection[wanted]

    def _start_targets(self, step: Step, features: CandidateFeatures) -> None:
        targets, xyxy = step.targets, step.detections.xyxy
        free = np.append((features.offered & (features.confidence >= self._model.least_confidence))[: len(xyxy)], False)
        free[targets.evidence.detection] = False
        tracked = targets.motion.box[targets.evidence.active & (targets.identity.id > 0)]
        free[:-1] &= boxes.iou_matrix(xyxy, tracked).max(axis=1, initial=0) <= _MAX_BIRTH_OVERLAP
        start(features, free.nonzero()[0], step.detections.class_id[free[:-1]])

    def _confirm(self, step: Step) -> None:
        """The detector may first find a person outside the drawn entry regions: then it must prove itself."""
        targets, rules = step.targets, self._rules
        ready = (
            (targets.identity.id == 0) & (targets.evidence.detection >= 0) & (targets.evidence.hits >= _BIRTH_FRAMES)
        )
        if rules.entry.polygons and step.stream.scans > rules.opening_looks:
            proven = step.time - targets.identity.first_seen >= rules.late_entry_time - _TIME_ROUNDING
            ready &= rules.entry.hold(targets.motion.box, step.stream.size) | proven
        targets.confirm(ready)

    def _survivors(self, step: Step) -> Array:
        targets, size = step.targets, step.stream.size
        exiting = ~targets.evidence.active & self._rules.exit.hold(targets.motion.box, size)
        targets.evidence.exiting = np.where(exiting, targets.evidence.exiting + step.interval, 0)
        centres = targets.motion.state[:, :2]
        return (
            (targets.evidence.active | (targets.identity.id > 0))
            & (targets.evidence.exiting <= self._rules.exit_time + _TIME_ROUNDING)
            & (step.time - targets.evidence.last_seen <= max(_MAX_OCCLUDED, step.stream.scan_interval) + _TIME_ROUNDING)
            & (((centres >= 0) & (centres <= size)).all(axis=1) | (targets.evidence.detection >= 0))
        )

    def _report(self, step: Step, hidden: Array) -> None:
        """An occluded target is shown for a while at its own tracker's box, unless it is `hidden`."""
        targets = step.targets
        recent = step.time - targets.evidence.last_seen <= self._model.shown_occluded + _TIME_ROUNDING
        shown = targets.evidence.active | (self._followed(step) & recent & ~hidden)
        targets.identity.reported = (targets.identity.id > 0) & shown


def _coast_behind_others(step: Step) -> Array:
    """Return the occluded targets that an active one covers. They keep their course, for their trackers would not."""
    targets, xyxy = step.targets, step.targets.motion.box
    in_front = xyxy[targets.evidence.active & (targets.identity.id > 0)]
    covered = boxes.intersection(xyxy[:, None], in_front).max(axis=1, initial=0)
    hidden = ~targets.evidence.active & (covered > _HIDING_COVER * boxes.areas(xyxy))
    anchor, velocity = targets.motion.anchor[hidden], targets.motion.velocity[hidden, :2]
    elapsed = step.time - targets.evidence.last_seen[hidden, None]
    place(step, hidden, boxes.from_centres(anchor[:, :2] + velocity * elapsed, anchor[:, 2:]))
    return hidden


def place(step: Step, rows: Array, xyxy: Array) -> None:
    step.targets.motion.box[rows], step.targets.motion.state[rows] = xyxy, states_of(xyxy)


def start(features: CandidateFeatures, candidates: Array, class_id: Array) -> None:
    """Add a tentative target on each of the `candidates`."""
    _take(features, features.step.targets.add(features.step.time, class_id, candidates), candidates)


def activate(winners: PaperPairs) -> None:
    """Lines 17 and 22 of Algorithm 1: each target takes its candidate's box, motion and templates."""
    winners.features.step.targets.motion.velocity[winners.target, :2] = winners.velocity
    _take(winners.features, winners.target, winners.candidate)


def _take(features: CandidateFeatures, rows: Array, candidates: Array) -> None:
    step, targets = features.step, features.step.targets
    place(step, rows, features.xyxy[candidates])
    remember_features(features, rows, candidates)
    targets.motion.anchor[rows] = targets.motion.state[rows]
    targets.identity.confidence[rows] = features.confidence[candidates]
    targets.evidence.last_seen[rows], targets.evidence.active[rows] = step.time, True
    targets.evidence.hits[rows] += 1
