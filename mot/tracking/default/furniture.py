"""Furniture: what looks a little like a target, but never arrived and never stirs."""

import numpy as np

from mot.boxes import Array, sizes
from mot.tracking.default.cues.view import TargetView
from mot.tracking.default.situation import Situation
from mot.tracking.step import Step

_STILL = 0.1  # The most of a box that may differ from the background.
_UPRIGHT = 0.75  # The most width for each unit of height.
# The mean chance from which the detector alone is believed. People seldom stand quite still, and vehicles often do.
_BELIEVED_UPRIGHT, _BELIEVED_WIDE = 0.5, 0.35
# An upright thing that is first found on old background was passed over before, and may just have had a lucky look.
_BELIEVED_LATE = 0.65
_LUCK = 0.12  # How much more a single look needs.
_KNOWN_BEFORE = 1.0  # Seconds.


def are_furniture(situation: Situation) -> Array:
    """Which of the step's detections may continue a target, but not start one."""
    step, xyxy = situation.step, situation.step.detections.xyxy
    return _are_still(step, xyxy, situation.grades.chance < _believed(xyxy, _is_late(step, step.time)))


def may_be_furniture(view: TargetView) -> tuple[Array, Array]:
    """The targets that must not be born or shown for now; and the tentative ones among them that never will be.

    One that has an ID is doubted only on background that is older than itself, where its track must have strayed.
    """
    evidence, identity = view.targets.evidence, view.targets.identity
    is_new, is_younger = identity.id == 0, _is_late(view.step, identity.first_seen)
    surplus = evidence.usual_chance - _believed(view.xyxy, is_new & is_younger)
    is_unproven = is_new & (surplus < _LUCK / np.sqrt(np.maximum(evidence.hits, 1)))
    may_have_strayed = ~is_new & is_younger & ((surplus < 0) | ~evidence.active)
    is_doubted = _are_still(view.step, view.xyxy, is_unproven | may_have_strayed)
    return is_doubted, is_doubted & is_new & (surplus < 0)


def _believed(xyxy: Array, is_late: Array) -> Array:
    width, height = sizes(xyxy).T
    return np.where(width <= _UPRIGHT * height, np.where(is_late, _BELIEVED_LATE, _BELIEVED_UPRIGHT), _BELIEVED_WIDE)


def _is_late(step: Step, time: Array | float) -> Array:
    """Whether the background was well known by that time."""
    return np.greater(time, step.watch.background.since + _KNOWN_BEFORE if step.watch else np.inf)


def _are_still(step: Step, xyxy: Array, among: Array) -> Array:
    """Which of the boxes `among` these show nothing but the background."""
    foreground = step.foreground(xyxy) if among.any() else None
    return np.zeros(len(xyxy), bool) if foreground is None else among & (foreground <= _STILL)
