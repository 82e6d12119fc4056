"""Watching the default preset's decisions, to learn from them."""

from mot.boxes import Array
from mot.tracking.default.cues.box_cues import BoxView, SideView
from mot.tracking.default.cues.view import TargetView
from mot.tracking.default.identities.crossings import Crossings
from mot.tracking.default.identities.reidentification import ReidCandidates
from mot.tracking.preset import StepObserver


class DecisionObserver(StepObserver):
    """Also sees what only the default preset decides."""

    def weighed(self, boxes: BoxView, tightened: Array) -> None:
        """The step's detections are about to be scored by the picture."""

    def outlined(self, sides: SideView) -> None:
        """These sides may be about to move to the foreground's outline."""

    def judged(self, view: TargetView, shown: Array) -> None:
        """The targets have taken in their detections and have a box to be `shown`; births and deaths come next."""

    def claimed(self, claims: ReidCandidates) -> None:
        """These targets may be about to take the IDs of others."""

    def crossed(self, crossings: Crossings) -> None:
        """These targets have parted, and may be about to exchange their IDs."""
