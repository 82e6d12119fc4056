"""The default preset: online estimates, many cues, a blended state and a learned life cycle."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mot.boxes import Array
from mot.tracking import stationary
from mot.tracking.association import Matches, Offers
from mot.tracking.columns import extended
from mot.tracking.default.appearance import MAX_COVER, hidden_share, learn_colours, relearn_colours
from mot.tracking.default.candidates import follow_foreground, weigh_detections
from mot.tracking.default.cues.colour_cues import COLOUR_CUES
from mot.tracking.default.cues.pairs import Pairs
from mot.tracking.default.cues.view import TargetView
from mot.tracking.default.earlier_weights import drop_weak_boxes, same_object_shares
from mot.tracking.default.estimates.online import OnlineEstimates
from mot.tracking.default.identities.crossings import Encounters
from mot.tracking.default.life_cycle.cycle import LifeCycle
from mot.tracking.default.model import DefaultModel
from mot.tracking.default.motion import imm, shifts
from mot.tracking.default.motion.pan import Pan
from mot.tracking.default.motion.parts import PARTIAL
from mot.tracking.default.observer import DecisionObserver
from mot.tracking.default.reid import Reidentifier
from mot.tracking.default.repair import repair_identities
from mot.tracking.default.scan import take_scan
from mot.tracking.default.shown import shown_boxes
from mot.tracking.default.situation import Situation
from mot.tracking.own_trackers import OwnTrackers
from mot.tracking.preset import Preset, Rules, Scored, StepObserver
from mot.tracking.step import Step
from mot.tracking.targets import Targets
from mot.vision.camera import CameraMotion
from mot.vision.frame import Frame

_OTHER_CLASS_COST = 0.5
_NO_DOUBT = np.zeros(2)


class DefaultPreset(Preset, tag="default.preset"):
    """Uses `with_frames` on a step that has a frame, and `boxes_only` on one that has none."""

    watches = True
    transient = ("_situation", "_are_earlier", "life_cycle")
    life_cycle = LifeCycle()
    _situation: Situation
    _are_earlier: bool

    def __init__(
        self, with_frames: DefaultModel, boxes_only: DefaultModel, rules: Rules, reid: Reidentifier | None = None
    ) -> None:
        self._models = (boxes_only, with_frames)
        self._rules, self.reid = rules, reid
        self.estimates = OnlineEstimates()
        self._pan, self._encounters = Pan(), Encounters()

    def measured(self) -> list[dict[str, Any]]:
        return self.estimates.summary()

    def forget_places(self) -> None:
        self.estimates.classes.forget_places()

    def forget_colours(self, targets: Targets, frame: Frame) -> None:
        relearn_colours(targets, frame)

    def predict(self, step: Step, own_trackers: OwnTrackers, observer: StepObserver) -> None:
        targets, model, classes = step.targets, self._model(step), self.estimates.classes
        # Training also starts with no such score.
        self._are_earlier = (
            bool(step.frame) and "box" not in model.scores and not isinstance(observer, DecisionObserver)
        )
        if self._are_earlier:
            drop_weak_boxes(step)
        grades = self.estimates.grade(step.detections, model.motion, step.stream.scan_interval)
        situation = self._situation = Situation(step, self.estimates, grades, model.motion, model.packed)
        is_fixed, class_row = step.camera is not None and step.camera.is_fixed, situation.class_rows()
        camera, is_visual = None, self._rules.candidates != "detector"
        if step.flow is not None and not is_fixed:
            camera = CameraMotion.from_flow(step.flow, targets.motion.box[targets.evidence.active])
        shown = step if is_visual else replace(step, frame=None, flow=None)
        proposals, targets.motion.own_confidence = own_trackers.propose(shown, camera)
        if camera:
            shifts.move_with_camera(targets.motion.rows, camera.matrix, camera.zoom, _NO_DOUBT)
        motions, hidden = targets.motion.rows, targets.appearance.hidden.copy()
        imm.predict(
            motions, targets.evidence.rows, classes.rows, class_row, proposals, hidden, step.interval, model.packed
        )
        if shown.frame and own_trackers.correctors and (drift := own_trackers.correctors.corrections(step)) is not None:
            shifts.undo_drift(motions, drift)
        if step.camera:
            shifts.hold(motions, targets.rest.rows, classes.rows, class_row)
        if len(step.detections):
            weigh_detections(situation, model, observer)
        if step.flow is None and not is_fixed:
            self._pan.advance(situation, class_row)

    def score(self, step: Step) -> Scored:
        model, view = self._model(step), TargetView(self._situation)
        pairs = Pairs(view, COLOUR_CUES)
        own_score = model.scores["own"](view)
        pair_score, extra_shares = np.zeros(0), {}
        if len(pairs):
            scores = model.of_pairs(pairs)
            occluded = (~step.targets.evidence.active & (step.targets.identity.id > 0))[pairs.target]
            pair_score = np.where(occluded, scores["occluded"], scores["active"])
            extra_shares["other_class"] = -_OTHER_CLASS_COST * pairs.cues.other_class
            if self.reid and step.frame:
                gain = pair_score - np.where(occluded, 0, own_score[pairs.target])
                extra_shares["embedding"] = self.reid.shares(pairs, gain)
            pair_score = sum(extra_shares.values(), pair_score)
            if self._are_earlier:
                rival = np.where(occluded, 0, own_score[pairs.target])
                extra_shares["same_object"] = same_object_shares(pairs.cues.overlap, pair_score, rival)
                pair_score = pair_score + extra_shares["same_object"]
        # No winner is struck out: the detector's confidence is one of the cues.
        offers = Offers(pairs.target, pairs.detection, pair_score, None, own_score, None)
        pair_scores = (model.scores["active"], model.scores["occluded"])
        return Scored(offers, pairs, pair_scores, view, model.scores["own"], -np.inf, extra_shares)

    def advance(
        self, step: Step, scored: Scored, matches: Matches, own_trackers: OwnTrackers, observer: StepObserver
    ) -> Array:
        targets, model = step.targets, self._model(step)
        was_missed = ~targets.evidence.active
        if step.scanned:
            is_weighed = "box" in model.scores
            take_scan(
                self._situation, scored, matches, partial(self.life_cycle.start, is_weighed=is_weighed), self._rules
            )
        else:
            targets.evidence.detection = -1
        if step.frame is not None and self._rules.candidates != "detector":
            follow_foreground(self._situation, model, observer)
        view = TargetView(self._situation)
        clear = (targets.evidence.detection >= 0) & (view.cue("cover") <= MAX_COVER)
        if step.frame is not None and len(step.detections):
            learn_colours(step, clear & (view.cue("visible") >= PARTIAL))
            if self.reid:
                self.reid.remember(step, clear)
        if step.frame is not None:
            targets.appearance.hidden = hidden_share(view)
        scores, detection = model.of_targets(view), targets.evidence.detection
        shown = shown_boxes(
            view, scores, np.full(len(view), -1) if self._rules.candidates == "tracker" else detection.copy()
        )
        if isinstance(observer, DecisionObserver):
            observer.judged(view, shown)
        alive = self.life_cycle.advance(view, scores, self._rules)
        if step.scanned:
            stationary.note_scan(targets, step.frame, step.foreground, step.stream.scan_interval)
            if step.camera and step.foreground:
                was_missed = extended(was_missed, len(targets) - len(was_missed))
                step.camera.places.note_scan(targets, was_missed, alive, step.stream.scan_interval, step.stream.size)
            alive[repair_identities(view, clear, self._encounters, model, observer)] = False
        targets.keep(alive)
        if self._rules.candidates != "detector" and step.frame:
            own_trackers.feed_back(targets, step.frame, np.ones(len(targets), bool), clear[alive])
            if own_trackers.correctors:
                own_trackers.correctors.note(step)
        return shown if len(shown) == len(targets) else shown[alive]

    def _model(self, step: Step) -> DefaultModel:
        return self._models[step.frame is not None]
