"""An embedding cue from a re-identification network, computed only for the pairs that are in doubt."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mot.boxes import Array
from mot.storage.state import Stateful
from mot.tracking.default.cues.odds import lead_over_rivals
from mot.tracking.default.cues.pairs import Pairs
from mot.tracking.step import Step
from mot.vision.frame import Frame

if TYPE_CHECKING:
    from mot.detectors.neural.embedder import Embedder

_CROP_SIZE = (64, 128)
_CROP_SHAPE = (_CROP_SIZE[1], _CROP_SIZE[0], 3)


@dataclass(frozen=True)
class ReidSettings(Stateful, tag="default.reid_settings"):
    """Gains are in units of the score, where 1 is the training margin."""

    refresh: float = 1.0  # Seconds between two pictures of a target.
    doubt: float = 1.0  # A pair is in doubt if its gain is this near to 0 (for an occluded target) or to a rival's.
    neutral_likeness: float = 0.7  # The cosine that says nothing either way.
    weight: float = 6.0
    least_strength: float = 0.3


class Reidentifier(Stateful, tag="default.reidentifier"):
    """Keeps a picture of each target, and runs the network on it only once that target is in a doubtful pair."""

    transient = ("embedder",)

    def __init__(self, path: str | Path) -> None:
        self._path = str(Path(path).resolve())
        self._settings = ReidSettings()
        self._length = self.embedder.length

    @cached_property
    def embedder(self) -> "Embedder":
        from mot.detectors.neural.embedder import Embedder

        return Embedder(self._path)

    def remember(self, step: Step, clear: Array) -> None:
        """Take a new picture of each confirmed target that is `clear` to see and has no recent one."""
        targets = step.targets
        due = targets.template("picture_due", (), "f8")
        for row in (clear & (targets.identity.id > 0) & ((due == 0) | (due <= step.time))).nonzero()[0]:
            box = step.detections.xyxy[targets.evidence.detection[row]]
            targets.template("picture", _CROP_SHAPE, "u1")[row] = step.image().patch(box, _CROP_SIZE)
            targets.template("picture_is_new", (), "?")[row] = True
            due[row] = step.time + self._settings.refresh

    def shares(self, pairs: Pairs, gain: Array) -> Array:
        """What the embedding adds to each pair's score, given its `gain` over leaving the target unmatched."""
        settings, shares = self._settings, np.zeros(len(pairs))
        doubtful = self._doubtful(pairs, gain).nonzero()[0]
        if len(doubtful):
            detections, columns = np.unique(pairs.detection[doubtful], return_inverse=True)
            found = self.embedder(pairs.step.image(), pairs.step.detections.xyxy[detections])[columns]
            likeness = (self._embeddings(pairs.step, pairs.target[doubtful]) * found).sum(axis=1)
            shares[doubtful] = settings.weight * (likeness - settings.neutral_likeness)
        return shares

    def _doubtful(self, pairs: Pairs, gain: Array) -> Array:
        settings = self._settings
        pictured = pairs.step.targets.template("picture_due", (), "f8")[pairs.target] != 0
        possible = pictured & (gain > -settings.doubt) & (pairs.cue("detection_trust") >= settings.least_strength)
        contested = np.abs(lead_over_rivals(gain, pairs.detection, possible)) < settings.doubt
        # A detection that an active target is sure to take needs no second opinion.
        taken = np.zeros(len(pairs.step.detections), bool)
        taken[
            pairs.detection[
                pairs.targets.evidence.active[pairs.target] & pictured & (gain > settings.doubt) & ~contested
            ]
        ] = True
        return (
            possible
            & ~taken[pairs.detection]
            & (contested | (~pairs.targets.evidence.active[pairs.target] & (gain < settings.doubt)))
        )

    def _embeddings(self, step: Step, rows: Array) -> Array:
        """Each target's embedding: its latest picture's, averaged with those before it."""
        targets = step.targets
        embeddings, is_new = targets.template("embedding", (self._length,)), targets.template("picture_is_new", (), "?")
        for row in np.unique(rows[is_new[rows]]):
            picture = Frame(targets.template("picture", _CROP_SHAPE, "u1")[row])
            total = embeddings[row] + self.embedder(picture, np.array([[0.0, 0.0, *_CROP_SIZE]]))[0]
            embeddings[row], is_new[row] = total / max(float(np.linalg.norm(total)), 1e-9), False
        return embeddings[rows]
