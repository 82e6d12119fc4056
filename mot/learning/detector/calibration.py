"""What is fitted to the positives once the filters are known: cascade thresholds and box prediction."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mot.detectors.dpm.model import Component
from mot.learning.detector.positives import Positive

_WEAKEST_SHARE = 0.25
_GAIN_QUANTILE = 0.9
_BOX_RIDGE = 100.0  # In squared shifts: a few dozen examples' worth.


def with_cascade(component: Component, positives: Sequence[Positive]) -> Component:
    """Set the gains to what the remaining parts add to nearly all of the weakest positives.

    Only windows near the threshold are at risk from a cascade, and the weakest positives are the most like them.
    """
    if not positives or not len(component.parts):
        return component
    totals = np.array([positive.totals for positive in positives])
    weakest = totals[totals[:, -1] <= np.quantile(totals[:, -1], _WEAKEST_SHARE)]
    return replace(component, gains=np.quantile(weakest[:, -1:] - weakest[:, :-1], _GAIN_QUANTILE, axis=0))


def with_box_prediction(component: Component, positives: Sequence[Positive]) -> Component:
    """Ridge regression from the parts' shifts to the labelled box (section 7.1)."""
    if not positives:
        return component
    inputs = np.array([np.append(positive.shifts, 1.0) for positive in positives])
    penalty = np.diag(np.append(np.full(inputs.shape[1] - 1, _BOX_RIDGE), 0))
    boxes = np.array([positive.box for positive in positives])
    return replace(component, box=np.linalg.solve(inputs.T @ inputs + penalty, inputs.T @ boxes))


def with_box_offset(component: Component, positives: Sequence[Positive]) -> Component:
    """Fit the resting box alone. One camera's clip shows too few different objects to learn how boxes follow parts."""
    if not positives:
        return component
    resting = np.mean([positive.box - positive.shifts.ravel() @ component.box[:-1] for positive in positives], axis=0)
    return replace(component, box=np.vstack([component.box[:-1], resting]))


def strongest_parts_first(component: Component) -> Component:
    """Reorder the parts so that the cascade learns the most from the first. Gains must be fitted again."""
    order = np.argsort(-(component.parts**2).sum(axis=(1, 2, 3)), kind="stable")
    moved = {name: getattr(component, name)[order] for name in ("parts", "anchors", "deformation")}
    slopes = component.box[:-1].reshape(-1, 2, 4)[order].reshape(-1, 4)
    return replace(component, box=np.vstack([slopes, component.box[-1]]), **moved)
