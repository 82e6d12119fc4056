"""The life cycle, composed of its four parts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.default.cues.view import TargetView
from mot.tracking.default.estimates.detector import Grades
from mot.tracking.default.life_cycle.rules import Rule, rules_that_hold
from mot.tracking.default.situation import Situation
from mot.tracking.preset import Rules
from mot.tracking.targets import Evidence, Identity

_CONFIDENCE_SLOPE = 2.0
_BARELY = 0.01
_SURE = Rule.STRONG_AND_STEADY | Rule.PARKED_VEHICLE


@dataclass(frozen=True)
class Start:
    """A tentative target for each detection that no target took. A weaker one may only continue a target."""

    least_trust: float = 0.2
    least_belief: float = 0.08  # Where the picture has been asked.

    def __call__(self, situation: Situation, is_weighed: bool) -> int:
        """Return how many there are."""
        step, least = situation.step, self.least_belief if is_weighed else self.least_trust
        if len(detections := _free(situation.grades.rows, step.targets.evidence.rows, least)):
            step.targets.add(step.time, step.detections.class_id[detections], detections)
        return len(detections)


class Decision(NamedTuple):
    """Yes where a learned score says so or one of the rules `always` holds, unless one of those in `never` does."""

    always: int = 0
    never: int = 0


@dataclass(frozen=True)
class LifeCycle:
    """`confirm` gives a tentative target its ID, `report` shows a target, and `keep` puts off a missed one's end."""

    start: Start = Start()
    confirm: Decision = Decision(_SURE, Rule.TOO_WEAK | Rule.WEAK_AND_STILL | Rule.OUTSIDE_THE_ENTRIES)  # noqa: RUF009
    report: Decision = Decision(_SURE, Rule.MISSED_BY_A_RELIABLE_DETECTOR)  # noqa: RUF009
    keep: Decision = Decision(  # noqa: RUF009
        Rule.STATIONARY_AND_HIDDEN,
        Rule.NEVER_CONFIRMED | Rule.MISSED_FOR_TOO_LONG | Rule.PLACE_IS_BARE | Rule.MISSED_IN_AN_EXIT,
    )
    waits_for_a_report: bool = True  # With frames, an ID comes with a first report. A weak box may not be worth one.

    def advance(self, view: TargetView, scores: Mapping[str, Array], user: Rules) -> Array:
        """Give IDs, set `reported` and `confidence`, and return a mask of the targets that live on."""
        targets, decisions = view.targets, tuple(map(int, (*self.confirm, *self.report, *self.keep)))
        birth = scores["birth"]
        if view.step.frame is not None and self.waits_for_a_report:
            birth = np.where(scores["show_detected"] > 0, birth, np.minimum(birth, scores["show_detected"]))
        learned = (birth, scores["show_detected"], scores["show_missed"], scores["survive"])
        born, alive = _decide(
            targets.evidence.rows, targets.identity.rows, learned, rules_that_hold(view, user), decisions
        )
        if np.count_nonzero(born):
            targets.confirm(born)
        if user.candidates == "detector":
            targets.identity.reported &= targets.evidence.detection >= 0
        return alive


@kernel
def _free(grades: Rows[Grades], evidences: Rows[Evidence], least: float) -> Array:
    is_free = np.empty(len(grades), np.bool_)
    for index in range(len(grades)):
        is_free[index] = grades[index].trust >= least
    for evidence in evidences:
        if evidence.detection >= 0:
            is_free[evidence.detection] = False
    return is_free.nonzero()[0]


@kernel
def _decide(
    evidences: Rows[Evidence],
    identities: Rows[Identity],
    learned: tuple[Array, ...],
    held: Array,
    decisions: tuple[int, ...],
) -> tuple[Array, Array]:
    birth, show_detected, show_missed, survive = learned
    confirm, report, keep = decisions[:2], decisions[2:4], decisions[4:]
    born, alive = np.zeros(len(held), np.bool_), np.empty(len(held), np.bool_)
    for row in range(len(held)):
        identity, is_active = identities[row], evidences[row].active
        merit = _within_rules(show_detected[row] if is_active else show_missed[row], held[row], report)
        # What is worth reporting is worth keeping.
        worth = 1.0 if identity.id == 0 else max(survive[row], merit)
        alive[row] = is_active or _within_rules(worth, held[row], keep) > 0
        if identity.id == 0 and evidences[row].detection >= 0:
            promise = _within_rules(birth[row], held[row], confirm)
            born[row], merit = promise > 0, promise if promise > 0 else merit
        identity.reported = merit > 0 and alive[row] and (identity.id > 0 or born[row])
        identity.confidence = 1 / (1 + np.exp(-_CONFIDENCE_SLOPE * merit))
    return born, alive


@kernel
def _within_rules(score: float, held: int, decision: tuple[int, ...]) -> float:
    return -np.inf if held & decision[1] else max(score, _BARELY) if held & decision[0] else score
