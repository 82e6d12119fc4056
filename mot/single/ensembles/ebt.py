"""EBT and SC-EBT (Wang and Yeung 2014): live members, fused by their estimated reliabilities."""

from collections.abc import Sequence

import numpy as np

from mot import boxes
from mot.boxes import Array
from mot.single.base import SingleTracker
from mot.single.ensembles.base import Ensemble, MemberError, steadiness
from mot.single.ensembles.fhmm import Fusion, FusionSettings
from mot.single.parts.window import kept_in_view, moved
from mot.vision.frame import Frame

_AGREEING_OVERLAP = 0.5
_VELOCITY_RATE = 0.1


class ReliabilityEnsemble(Ensemble, tag="single.reliability_ensemble"):
    """EBT: a member that fails is left out from then on, unless feedback from outside puts it right.

    The confidence is the members' overlap with the fused box times their own confidence, weighted by reliability.
    """

    def __init__(self, members: Sequence[SingleTracker], seed: int = 0, settings: FusionSettings | None = None) -> None:
        super().__init__(members)
        self.settings = settings or FusionSettings()
        self.generator = np.random.default_rng(seed)

    @property
    def reliabilities(self) -> Array:
        """Each member's share of the summed reliabilities in the latest frame."""
        return self.fusion.shares()

    def _begin(self, frame: Frame) -> None:
        super()._begin(frame)
        self.fusion = Fusion(self.box, len(self.members), self.generator, self.settings)

    def _locate(self, frame: Frame) -> tuple[Array, float]:
        try:
            return super()._locate(frame)
        except MemberError:
            # The last trusted member has died, so those that were left out get another chance.
            box = kept_in_view(self.box, frame)
            self._move(frame, box)
            self._each(lambda member: member.restart(frame, box.copy()))
            return box, 0.0

    def _fuse(self, frame: Frame, member_boxes: Array, confidences: Array) -> tuple[Array, float]:
        box = self.fusion.step(member_boxes, self.active)
        confidence = self.reliabilities @ (boxes.iou(member_boxes, box) * confidences)
        self._treat_failures(frame, self.fusion.failed())
        return box, confidence

    def _move(self, frame: Frame, box: Array) -> None:
        self.fusion.move(box)
        self.fusion.forgive(~self.active)
        self.active = ~self.dropped

    def _treat_failures(self, frame: Frame, failed: Array) -> None:
        """Section 5.1."""
        self.active &= ~failed


class SelfCorrectingEnsemble(ReliabilityEnsemble, tag="single.self_correcting_ensemble"):
    """SC-EBT: all members search from the fused box, moved on at its velocity. One that fails is restarted there."""

    def __init__(self, members: Sequence[SingleTracker], seed: int = 0, settings: FusionSettings | None = None) -> None:
        super().__init__(members, seed, settings or FusionSettings(failure_level=0.9))

    def _begin(self, frame: Frame) -> None:
        super()._begin(frame)
        self.velocity, self.usual_surprise, self.steps = np.zeros(2), 0.0, 0

    def _locate(self, frame: Frame) -> tuple[Array, float]:
        # Members that search where the target was are all caught by the same occluder, and then outvote the rest.
        self._send_ahead(lambda member: moved(member.box, steadiness(self.usual_surprise) * self.velocity))
        box, confidence = super()._locate(frame)
        self.steps += 1
        rate = max(_VELOCITY_RATE, 1 / (self.steps + 1))
        error = boxes.centres(box) - boxes.centres(self.box) - self.velocity
        self.velocity += rate * error
        self.usual_surprise += rate * (float(error @ error / boxes.areas(box)) - self.usual_surprise)
        return box, confidence

    def _treat_failures(self, frame: Frame, failed: Array) -> None:
        """Section 5.2. Some share is always below the mean, so a member that agrees with the fused box has not failed.

        The others get feedback at once: after the ten frames that failure takes, a majority may be astray.
        """
        box = kept_in_view(self.fusion.box, frame)
        failed = failed & (boxes.iou(self.fusion.last_boxes, box) < _AGREEING_OVERLAP)
        self._each(lambda member: member.restart(frame, box.copy()), among=failed)
        self._each(lambda member: member.feedback(frame, box.copy(), False), among=~failed)
        self.fusion.forgive(failed)
        self.fusion.last_boxes[:] = box
