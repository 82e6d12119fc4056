"""Fitting the scores that make the shown box, so that it lies as near to the labels as it can."""

from collections.abc import Mapping, Sequence

import numpy as np

from mot.boxes import Array
from mot.learning.score.examples import Examples
from mot.tracking.default.cues.view import TargetView
from mot.tracking.default.shown import correction_gain
from mot.tracking.score import Score
from mot.tracking.step import states_of

_REGULARISATION = 1e-4
_ROUNDS = 8
_LEAST_ERROR = 0.004
# The scores that move each axis, with the measure that each multiplies. `{}` stands for the axis.
_PLACE = {"detected_place": "to_detection_{}", "steady_place": "to_steady_{}"}
_SIZE = {"detected_size": "to_detection_{}", "steady_size": "to_steady_{}"}
_GROUPS = ({0: _PLACE, 1: _PLACE}, {2: _SIZE | {"log_width": "gain"}, 3: _SIZE | {"log_height": "gain"}})


def box_measures(view: TargetView, labelled: Array) -> dict[str, Array]:
    """How far each target's N x 4 `labelled` box, detection and steady box are from its estimate, in its own sides."""
    motion, found = view.targets.motion, view.step.sighted_states()
    ends = {"to_label": states_of(labelled), "to_detection": found, "to_steady": motion.steady}
    ways = {name: ((end - motion.state) / np.tile(motion.state[:, 2:], 2)).T for name, end in ends.items()}
    return {"gain": np.array([correction_gain(cue) for cue in view.cues.rows])} | {
        f"{name}_{axis}": way[axis] for name, way in ways.items() for axis in range(4)
    }


def fit_box_scores(
    met: Sequence[tuple[Examples, float]], start: Mapping[str, Score], caution: float
) -> dict[str, Score]:
    """Least absolute error, which overlap rewards, by reweighted ridge regression. Each episode has a weight."""
    fitted: dict[str, Score] = {}
    for group in _GROUPS:
        names = list(dict.fromkeys(name for scores in group.values() for name in scores))
        blocks = [
            _block(examples, weight, axis, group[axis], names, start) for examples, weight in met for axis in group
        ]
        features, wanted, shares = (np.concatenate(part) for part in zip(*blocks, strict=True))
        weights = first = np.concatenate([start[name].weights for name in names])
        ridge, left = (_REGULARISATION + caution) * shares.sum() * np.eye(len(first)), wanted - features @ first
        for _ in range(_ROUNDS):
            errors = np.maximum(np.abs(wanted - features @ weights.astype(np.float32)), _LEAST_ERROR)
            weighted = features.T * (shares / errors).astype(np.float32)
            weights = first + np.linalg.solve(weighted @ features + ridge, weighted @ left)
        pieces = np.split(weights, np.cumsum([len(start[name].weights) for name in names]))
        fitted |= {name: start[name].with_weights(piece) for name, piece in zip(names, pieces, strict=False)}
    return fitted


def _block(
    examples: Examples,
    weight: float,
    axis: int,
    movers: Mapping[str, str],
    names: Sequence[str],
    scores: Mapping[str, Score],
) -> tuple[Array, Array, Array]:
    count = len(examples.label)
    features = [
        scores[name].ramps(examples.table(scores[name])) * examples.cues[movers[name].format(axis)][:, None]
        if name in movers
        else np.zeros((count, len(scores[name].weights)), np.float32)
        for name in names
    ]
    return np.hstack(features), examples.cues[f"to_label_{axis}"], np.full(count, weight / count)
