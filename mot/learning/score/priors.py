"""Fitting what the tracker assumes of a stream before it has measured it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mot.tracking.default.estimates.classes import AGILITY, NOISE, RESTLESSNESS, WANDER
from mot.tracking.default.estimates.online import OnlineEstimates
from mot.tracking.default.settings import MotionSettings

_LEAST_FITS = 5.0  # Looks that had something to teach.
_NOISE_CAUTION = 1.6  # A detector counts as noisy until it has shown that it is precise.
_AXES = ("x", "y", "width", "height")


def measured_priors(estimates: OnlineEstimates) -> dict[str, float]:
    """What a run measured of its commonest class, by the names of `MotionSettings`. Empty if that was too little."""
    classes = estimates.classes
    if classes.fits.max(initial=0) < _LEAST_FITS:
        return {}
    row = classes.fits.argmax()
    dynamics, speed = classes.dynamics[row].T, classes.speed[row]
    values = {
        **dict(zip(("first_speed_x", "first_speed_y", "first_growth"), speed[[0, 1, 3]], strict=True)),
        **{f"noise_{axis}": _NOISE_CAUTION * noise for axis, noise in zip(_AXES, dynamics[NOISE], strict=True)},
        **{f"wander_{axis}": wander for axis, wander in zip(_AXES, dynamics[WANDER], strict=True)},
        "acceleration_x": dynamics[AGILITY, 0],
        "acceleration_y": dynamics[AGILITY, 1],
        "acceleration_size": dynamics[AGILITY, 2:].mean(),
        "speed_memory": 1 / dynamics[RESTLESSNESS, :2].mean(),
        "growth_memory": 1 / dynamics[RESTLESSNESS, 2:].mean(),
        "miss_rate": estimates.conditions().miss_rate[row],
    }
    return {name: float(value) for name, value in values.items()}


def fit_priors(
    measured: Sequence[tuple[dict[str, float], float]], start: MotionSettings, trust: float
) -> MotionSettings:
    """`start`, moved by the share `trust` of the way to the weighted `measured` priors.

    Their root mean square leans to the widest: a filter recovers sooner from too much doubt than from too little.
    """
    measured = [(priors, weight) for priors, weight in measured if priors]
    if not measured:
        return start
    names, weights = list(measured[0][0]), [weight for _, weight in measured]
    means = np.log(np.average(np.square([[*priors.values()] for priors, _ in measured]), axis=0, weights=weights)) / 2
    moved = np.exp(trust * means + (1 - trust) * np.log([getattr(start, name) for name in names]))
    return replace(start, **dict(zip(names, moved.tolist(), strict=True)))
