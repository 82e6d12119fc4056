"""Several detectors as one. Each one's boxes are offered, and those that they agree on are the surer for it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import expit, logit

from mot.boxes import Array, iou_matrix
from mot.detectors.base import AdaptiveDetector, Detector
from mot.detectors.classes import ANYTHING, PEOPLE, names_of
from mot.detectors.search import SearchRegions
from mot.errors import InputError
from mot.records import CHANCE, IS_BLOB, Detections, meaning_of
from mot.vision.frame import Frame

_AGREEMENT = 0.5  # The least intersection over union of two detectors' boxes for one object.
_SILENCE = 0.1  # The probability that a detector gives by reporting nothing.
_INDEPENDENCE = 0.7  # The worth of each detector's evidence: they err at the same things.
_FAINTEST, _SUREST = 1e-4, 0.99


class Combined:
    """Its confidences are probabilities. Classes are joined by name, and numbered as in the longest list of names.

    A member's scores are taken for probabilities, unless it has `chances`, a function that makes them so.
    """

    def __init__(self, members: Sequence[Detector]) -> None:
        self._members = list(members)
        own_names = [[_plain(name) for name in names_of(member)] for member in members]
        longest = max((names_of(member) for member in members), key=len)
        names = [*map(_plain, longest)]
        added = [name for name in dict.fromkeys(name for own in own_names for name in own) if name not in names]
        self.class_names, names = (*longest, *added), names + added
        self._numbers = [np.array([names.index(name) for name in own], np.int64) for own in own_names]
        self._anything = names.index(ANYTHING) if ANYTHING in names else None

    def __call__(self, image: Array) -> Detections | None:
        return self._join([member(image) for member in self._members])

    @property
    def can_scan(self) -> bool:
        return all(getattr(member, "can_scan", False) for member in self._members)

    def scan(self, frame: Frame, search: SearchRegions) -> Detections | None:
        members: list[Any] = self._members
        return self._join([member.scan(frame, search) for member in members])

    def state(self) -> dict[str, Any]:
        return {"members": [each.state() if isinstance(each, AdaptiveDetector) else None for each in self._members]}

    def restore(self, state: dict[str, Any]) -> None:
        if len(states := state.get("members", ())) != len(self._members):
            raise InputError("the detectors' saved state is damaged")
        for member, own in zip(self._members, states, strict=True):
            if isinstance(member, AdaptiveDetector):
                member.restore(own)

    def _join(self, answers: list[Any]) -> Detections | None:
        looked = [index for index, answer in enumerate(answers) if answer is not None]
        if not looked:
            return None
        xyxy, classes, chances = np.zeros((0, 4)), np.zeros(0, np.int64), np.zeros((0, len(looked)))
        meaning = meaning_of(np.zeros(0))
        for column, index in enumerate(looked):
            found = self._in_common_terms(index, Detections.of(answers[index]))
            rows, agreeing = self._agreeing(xyxy, classes, found)
            share = (found.confidence[agreeing] / (found.confidence[agreeing] + chances[rows].sum(axis=1)))[:, None]
            xyxy[rows] += share * (found.xyxy[agreeing] - xyxy[rows])
            classes[rows] = np.where(classes[rows] == self._anything, found.class_id[agreeing], classes[rows])
            chances[rows, column] = found.confidence[agreeing]
            assert found.meaning is not None
            is_blob = np.minimum(meaning[rows, IS_BLOB], found.meaning[agreeing, IS_BLOB])
            meaning[rows], meaning[rows, IS_BLOB] = np.fmax(meaning[rows], found.meaning[agreeing]), is_blob
            new_rows = np.setdiff1d(np.arange(len(found)), agreeing)
            new, meaning = found[new_rows], np.vstack([meaning, found.meaning[new_rows]])
            xyxy, classes = np.vstack([xyxy, new.xyxy]), np.append(classes, new.class_id)
            chances = np.vstack([chances, np.outer(new.confidence, np.arange(len(looked)) == column)])
        could_see = np.column_stack([self._knows(index, classes) for index in looked]) | (chances > 0)
        confidence = np.where(could_see.sum(axis=1) > 1, _pooled(chances), chances.max(axis=1))
        meaning[:, CHANCE] = confidence
        return Detections(xyxy, confidence, classes, meaning=meaning)[np.argsort(-confidence, kind="stable")]

    def _in_common_terms(self, index: int, found: Detections) -> Detections:
        member, numbers = self._members[index], self._numbers[index]
        chances = member.chances(found.confidence) if hasattr(member, "chances") else found.confidence
        if ((chances < 0) | (chances > 1 / _SUREST**2)).any():
            raise InputError(f"detector {index + 1}: gives scores outside 0 to 1; to be combined, they must be in it")
        if len(numbers) and ((found.class_id < 0) | (found.class_id >= len(numbers))).any():
            raise InputError(f"detector {index + 1}: gives a class that its {len(numbers)} class_names do not have")
        classes = numbers[found.class_id] if len(numbers) else found.class_id
        meaning = meaning_of(chances) if found.meaning is None else found.meaning
        return Detections(found.xyxy, np.clip(chances, _FAINTEST, _SUREST), classes, meaning=meaning)

    def _agreeing(self, xyxy: Array, classes: Array, found: Detections) -> tuple[Array, Array]:
        """The rows of the boxes so far, and of those `found`, that show the same objects."""
        is_alike = classes[:, None] == found.class_id
        if self._anything is not None:
            is_alike |= (classes[:, None] == self._anything) | (found.class_id == self._anything)
        overlap = iou_matrix(xyxy, found.xyxy) * is_alike
        overlap[overlap < _AGREEMENT] = 0
        rows, columns = linear_sum_assignment(overlap, maximize=True)
        agree = overlap[rows, columns] > 0
        return rows[agree], columns[agree]

    def _knows(self, index: int, classes: Array) -> Array:
        """A member's silence says nothing of a class that it does not have."""
        numbers = self._numbers[index]
        return np.isin(classes, numbers) if len(numbers) else np.ones(len(classes), bool)


def _pooled(chances: Array) -> Array:
    """From objects x detectors, where 0 is silence: each detector adds its log odds over those of its silence."""
    evidence = logit(np.maximum(chances, _SILENCE)) - logit(_SILENCE)
    return expit(logit(_SILENCE) + _INDEPENDENCE * evidence.sum(axis=1)) * np.minimum(chances.max(axis=1) / _SILENCE, 1)


def _plain(name: str) -> str:
    return PEOPLE[0] if name.lower() in PEOPLE else name.lower()
