"""The repairs that follow each look, in their order."""

import numpy as np

from mot.boxes import Array
from mot.tracking.default.cues.view import TargetView
from mot.tracking.default.identities.crossings import Encounters
from mot.tracking.default.identities.exchange import grant
from mot.tracking.default.identities.reidentification import ReidCandidates
from mot.tracking.default.model import DefaultModel
from mot.tracking.default.observer import DecisionObserver
from mot.tracking.preset import StepObserver

_CLAIM_INTERVAL = 0.1  # Seconds. ReidCandidates hardly change from one frame to the next.


def repair_identities(
    view: TargetView, clear: Array, encounters: Encounters, model: DefaultModel, observer: StepObserver
) -> Array:
    """`clear` marks the targets whose colours can be seen. Return the rows of those that are now superfluous."""
    step, targets = view.step, view.targets
    if crossings := encounters.follow(view):
        if isinstance(observer, DecisionObserver):
            observer.crossed(crossings)
        grant(targets, crossings.target, crossings.holder, model.scores["crossing"](crossings))
    superfluous = np.zeros(0, np.int64)
    if step.stream.scans % max(round(_CLAIM_INTERVAL / step.stream.scan_interval), 1):
        return superfluous
    if not (claims := ReidCandidates(view, targets.evidence.detection >= 0 if step.frame is None else clear)):
        return superfluous
    if isinstance(observer, DecisionObserver):
        observer.claimed(claims)
    score = model.scores["return"](claims)
    if not claims.is_return.all():
        score = np.where(claims.is_return, score, model.scores["exchange"](claims))
    granted = grant(targets, claims.target, claims.holder, score)
    return claims.holder[granted[claims.is_return[granted]]]
