"""The default preset: a measured world, many cues, a blended state and a learned life cycle."""

from typing import Any

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.tracking.association import Matches, Offers
from mot.tracking.class_votes import vote_on_classes
from mot.tracking.default import evidence, life_cycle
from mot.tracking.default.appearance import MAX_COVER, hidden_share, learn_colours, note_colour_gaps, relearn_colours
from mot.tracking.default.cues.colour_cues import COLOUR_CUES
from mot.tracking.default.cues.pairs import Pairs
from mot.tracking.default.cues.view import TargetView
from mot.tracking.default.identities.crossings import Encounters
from mot.tracking.default.model import DefaultModel
from mot.tracking.default.motion import manners, newcomers, shifts
from mot.tracking.default.motion.pan import Pan
from mot.tracking.default.observer import DecisionObserver
from mot.tracking.default.reid import Reidentifier
from mot.tracking.default.repair import repair_identities
from mot.tracking.default.shown import shown_boxes
from mot.tracking.default.situation import Situation
from mot.tracking.default.world.detector import note_claims
from mot.tracking.default.world.perspective import note_heights
from mot.tracking.default.world.state import World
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
    transient = ("_situation",)
    _situation: Situation

    def __init__(
        self, with_frames: DefaultModel, boxes_only: DefaultModel, rules: Rules, reid: Reidentifier | None = None
    ) -> None:
        self._models = (boxes_only, with_frames)
        self._rules, self.reid = rules, reid
        self.world = World()
        self._pan, self._encounters = Pan(), Encounters()

    def measured(self) -> list[dict[str, Any]]:
        return self.world.summary()

    def forget_places(self) -> None:
        self.world.classes.forget_places()

    def forget_colours(self, targets: Targets, frame: Frame) -> None:
        relearn_colours(targets, frame)

    def predict(self, step: Step, own_trackers: OwnTrackers) -> None:
        targets, model = step.targets, self._model(step)
        graded = self.world.grade(step.detections, model.motion, step.stream.look_interval)
        situation = self._situation = Situation(step, self.world, *graded, model.motion, model.packed)
        visual = None if self._rules.candidates == "detector" else step.frame
        proposals, targets.motion.own_confidence = own_trackers.propose(targets, visual, step.flow if visual else None)
        if step.flow is not None:
            camera = CameraMotion.from_flow(step.flow, targets.motion.box[targets.evidence.active])
            shifts.move_with_camera(targets.motion.rows, camera.matrix, camera.zoom, _NO_DOUBT)
        followed = manners.Followed(boxes.centres(proposals), targets.appearance.hidden.copy(), situation.class_rows())
        manners.predict(
            targets.motion.rows, targets.evidence.rows, self.world.classes.rows, followed, step.interval, model.packed
        )
        if step.flow is None:
            shift, doubt = self._pan.advance(situation, followed.class_row)
            shifts.move_with_camera(targets.motion.rows, np.array([[1, 0, shift[0]], [0, 1, shift[1]]]), 1.0, doubt)
        if visual and own_trackers.escorts and (corrections := own_trackers.escorts.corrections(step)) is not None:
            shifts.undo_drift(targets.motion.rows, corrections)

    def score(self, step: Step) -> Scored:
        model, view = self._model(step), TargetView(self._situation)
        pairs = Pairs(view, COLOUR_CUES)
        own_score = model.scores["own"](view)
        pair_score, extra_shares = np.zeros(0), {}
        if len(pairs):
            scores = model.of_pairs(pairs)
            occluded = (~step.targets.evidence.active & (step.targets.identity.id > 0))[pairs.target]
            pair_score = np.where(occluded, scores["occluded"], scores["active"])
            extra_shares["other_class"] = -_OTHER_CLASS_COST * pairs.other_class
            if self.reid and step.frame:
                gain = pair_score - np.where(occluded, 0, own_score[pairs.target])
                extra_shares["embedding"] = self.reid.shares(pairs, gain)
            pair_score = sum(extra_shares.values(), pair_score)
        # No winner is struck out: the detector's confidence is one of the cues.
        offers = Offers(
            pairs.target, pairs.detection, pair_score, np.ones(len(pairs), bool), own_score, np.ones(len(view), bool)
        )
        pair_scores = (model.scores["active"], model.scores["occluded"])
        return Scored(offers, pairs, pair_scores, view, model.scores["own"], -np.inf, extra_shares)

    def advance(
        self, step: Step, scored: Scored, matches: Matches, own_trackers: OwnTrackers, observer: StepObserver
    ) -> Array:
        targets, model = step.targets, self._model(step)
        targets.evidence.detection = np.append(scored.offers.detection, -1)[matches.pair]
        if step.looked:
            self._take_detections(step, scored, matches)
        view = TargetView(self._situation)
        clear = (targets.evidence.detection >= 0) & (view.cue("cover") <= MAX_COVER)
        if step.frame is not None and len(step.detections):
            learn_colours(step, clear)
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
        alive = life_cycle.judge(view, scores, self._rules)
        if step.looked:
            alive[repair_identities(view, clear, self._encounters, model, observer)] = False
        targets.keep(alive)
        if self._rules.candidates != "detector":
            own_trackers.feed_back(targets, step.frame, np.ones(len(targets), bool), clear[alive])
            if step.frame and own_trackers.escorts:
                own_trackers.escorts.note(step)
        return shown[alive]

    def _model(self, step: Step) -> DefaultModel:
        return self._models[step.frame is not None]

    def _take_detections(self, step: Step, scored: Scored, matches: Matches) -> None:
        situation, targets, interval = self._situation, step.targets, step.stream.look_interval
        grades, classes, before = situation.grades, self.world.classes.rows, scored.own
        assert isinstance(before, TargetView)
        offers = scored.offers
        weighed = evidence.Weighed(offers.target, offers.detection, offers.score, offers.own_score)
        _note_matches(scored, weighed, matches)
        note_claims(classes, targets.evidence.rows, before.class_row, grades, interval)
        # A detection that only stands would teach that this detector has no noise, were it not taken for a weak one.
        strength = grades.strength if step.fresh is None else grades.strength * step.is_fresh
        sighted = manners.Sighted(step.detection_states, strength, before.cue("contained"), before.class_row)
        # With tracker candidates alone, a detection says that a target exists, but not where it is.
        placed = (
            sighted._replace(strengths=grades.strength - np.inf) if self._rules.candidates == "tracker" else sighted
        )
        manners.correct(targets.motion.rows, targets.evidence.rows, classes, placed, step.time, situation.packed)
        if started := life_cycle.start_targets(situation):
            sighted, first = sighted._replace(class_row=situation.class_rows()), len(targets) - started
            newcomers.begin(
                targets.motion.rows, targets.evidence.rows, classes, sighted, first, interval, situation.packed
            )
        evidence.note_look(targets.evidence.rows, step.time, interval, grades, situation.ranks)
        newcomers.note_velocities(targets.motion.rows, targets.evidence.rows, classes, sighted.class_row, interval)
        vote_on_classes(targets.identity.rows, targets.evidence.detection.copy(), step.detections.class_id)
        evidence.note_rivals(targets.evidence.rows, targets.identity.rows, weighed, len(step.detections))
        sure = targets.evidence.detection[targets.identity.reported & targets.evidence.active]
        note_heights(classes, grades.class_row[sure], step.detections.xyxy[sure], np.minimum(grades.strength[sure], 1))


def _note_matches(scored: Scored, weighed: evidence.Weighed, matches: Matches) -> None:
    pairs = scored.pairs
    assert isinstance(pairs, Pairs)
    step, targets = pairs.step, pairs.targets
    rates = evidence.note_matches(
        targets.evidence.rows, matches.pair, weighed, pairs.cues.rows, step.stream.look_interval
    )
    if step.frame is not None:
        rows = (matches.pair >= 0).nonzero()[0]
        note_colour_gaps(targets, rows, pairs.cue("colour_gap")[matches.pair[rows]], rates[rows])
