"""What the picture adds to a box: how far to believe it, and where the foreground says that its sides are."""

import numpy as np
from scipy.special import expit

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.default.cues.box_cues import SHOWN_CUES, BoxView
from mot.tracking.default.estimates.detector import Grades
from mot.tracking.default.model import DefaultModel
from mot.tracking.default.motion import shifts
from mot.tracking.default.observer import DecisionObserver
from mot.tracking.default.situation import Situation
from mot.tracking.overlaps import area, cover_by_stronger, iou, shared_area
from mot.tracking.preset import StepObserver
from mot.tracking.step import states_of
from mot.tracking.targets import Evidence, Identity, Motion

_SAME_BOX = 0.8  # Intersection over union.
_WEAK, _HOPELESS = 0.1, 0.05  # A chance; a belief.
_SAME_OBJECT = 0.55  # The share of the smaller of two boxes that lies in the other.
_DOUBTED_SHARES = (0.55, 1.0)
_USUAL_MEMORY = 1.5  # Seconds.
_SURE_HITS, _SURE_TRAVEL = 3, 0.5  # Of a track that teaches the camera's classifier. What never moves may be clutter.
_ON_TRACK, _OFF_TRACK, _UNLIKELY = 0.6, 0.3, 0.12  # Two intersections over union, and a belief.


def weigh_detections(situation: Situation, model: DefaultModel, observer: StepObserver) -> None:
    """Set each detection's `belief`, `trust` and `repetition`, tighten its box, and drop it if it adds nothing."""
    step, grades, merit = situation.step, situation.grades, situation.step.detections.confidence
    if step.frame is not None and ("box" in model.scores or isinstance(observer, DecisionObserver)):
        view = BoxView(situation)
        tightened = _tightened(view, model, observer)
        if step.camera and step.foreground:
            step.camera.clutter.note_scan(view.xyxy, view.cue("chance"), view.cue("changed"), step.stream.scan_interval)
        if isinstance(observer, DecisionObserver):
            observer.weighed(view, tightened)
        if "box" in model.scores:
            grades.belief = grades.trust = expit(model.scores["box"](view))
            if step.camera and step.foreground:
                tables = (step.targets.motion.rows, step.targets.evidence.rows, step.targets.identity.rows)
                step.camera.classifier.learn(view.features, _own_labels(grades.rows, tightened, *tables))
            grades.keep(kept := _worth_keeping(grades.rows, tightened))
            step.revise_detections(tightened, kept)
            merit = grades.belief.copy()
    _note_repetition(grades.rows, step.detections.xyxy, merit)


def follow_foreground(situation: Situation, model: DefaultModel, observer: StepObserver) -> None:
    """Draw the targets that have no detection to their foreground, and note what that says of every target."""
    step, targets = situation.step, situation.step.targets
    appearance, evidence = targets.appearance, targets.evidence
    if step.foreground is None:
        if not (step.camera and step.camera.background.is_steady):
            appearance.shown = appearance.usual_foreground = np.nan
        return
    rows = ((evidence.detection < 0) & (targets.identity.id > 0) & ~targets.rest.is_unchanged).nonzero()[0]
    if len(rows):
        view, corrections = BoxView(situation, rows), np.zeros((len(targets), 4))
        corrections[rows] = states_of(_tightened(view, model, observer) - view.xyxy) * (
            1 - appearance.hidden[rows, None]
        )
        shifts.undo_drift(targets.motion.rows, corrections)
    appearance.shown[:, :-1], appearance.shown[:, -1] = (
        step.foreground.measure(targets.motion.box)[0],
        step.foreground.busy,
    )
    share, usual = appearance.shown[:, SHOWN_CUES.index("foreground")], appearance.usual_foreground
    rate = np.maximum(1 - np.exp(-step.stream.scan_interval / _USUAL_MEMORY), 1 / np.maximum(evidence.hits, 1))
    appearance.usual_foreground = np.where(
        np.isnan(usual), share, usual + (evidence.detection >= 0) * rate * (share - usual)
    )


def _tightened(view: BoxView, model: DefaultModel, observer: StepObserver) -> Array:
    """The `side` score is the share of the way to the outline that a side should go.

    Only a large share moves it: labels differ from one camera to the next, and a middling one is often wrong.
    """
    if not ("side" in model.scores or isinstance(observer, DecisionObserver)) or (sides := view.sides()) is None:
        return view.xyxy
    if isinstance(observer, DecisionObserver):
        observer.outlined(sides)
    if "side" not in model.scores:
        return view.xyxy
    return view.xyxy + np.interp(model.scores["side"](sides), _DOUBTED_SHARES, (0, 1)).reshape(-1, 4) * sides.steps


@kernel
def _note_repetition(grades: Rows[Grades], xyxy: Array, merit: Array) -> None:
    """Suppression class by class leaves a van its two boxes, as a car and as a truck. The worse counts for nothing."""
    for index, repetition in enumerate(cover_by_stronger(xyxy, merit)):
        grades[index].repetition = repetition
        if repetition > _SAME_BOX:
            grades[index].strength = grades[index].trust = 0.0


@kernel
def _worth_keeping(grades: Rows[Grades], xyxy: Array) -> Array:
    """Weak boxes come in swarms, and a target would cling to one of them. One is kept only as its object's best."""
    kept = np.ones(len(grades), np.bool_)
    for one in range(len(grades)):
        if grades[one].chance < _WEAK:
            kept[one] = grades[one].belief >= _HOPELESS
            for other in range(len(grades) if kept[one] else 0):
                is_same = shared_area(xyxy[one], xyxy[other]) > _SAME_OBJECT * min(area(xyxy[one]), area(xyxy[other]))
                kept[one] &= not (is_same and grades[other].belief > grades[one].belief)
    return kept


@kernel
def _own_labels(
    grades: Rows[Grades], xyxy: Array, motions: Rows[Motion], evidences: Rows[Evidence], identities: Rows[Identity]
) -> Array:
    """1 for a box on a sure track, -1 for an unlikely one that is on no track, and otherwise 0."""
    labels = np.zeros(len(grades))
    for index in range(len(grades)):
        on_any = on_sure = 0.0
        for row in range(len(motions)):
            overlap = iou(xyxy[index], motions[row].box) * (identities[row].id > 0)
            is_sure = identities[row].reported and evidences[row].active and evidences[row].hits >= _SURE_HITS
            on_any = max(on_any, overlap)
            on_sure = max(on_sure, overlap * (is_sure and motions[row].travel > _SURE_TRAVEL))
        labels[index] = (on_sure > _ON_TRACK) - 1.0 * (on_any < _OFF_TRACK and grades[index].belief < _UNLIKELY)
    return labels
