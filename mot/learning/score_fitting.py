"""Fitting the default preset's scores to the examples gathered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mot.boxes import Array
from mot.learning.pegasos import pegasos
from mot.learning.score_design import directions
from mot.learning.score_examples import Examples
from mot.tracking.model import BOX_SCORES
from mot.tracking.score import Score

Episode = Mapping[str, Examples]

_STEPS = 1_500_000
_MAX_EPOCHS = 2000
_SIZE_DISCOUNT = 0.75
_MAX_ROWS = 2500  # From one episode, of each label.


@dataclass(frozen=True)
class FitSettings:
    """`yes_weight` is the cost of a wrong no against that of a wrong yes; through the bias, it sets each threshold."""

    regularisation: Mapping[str, float] = field(
        default_factory=lambda: {
            "active": 1e-4,
            "occluded": 1e-4,
            "birth": 2e-3,
            "show_detected": 1e-3,
            "show_missed": 1e-3,
            "survive": 1e-3,
        }
    )
    yes_weight: Mapping[str, float] = field(
        default_factory=lambda: {
            "active": 1.0,
            "occluded": 1.0,
            "birth": 0.5,
            "show_detected": 1.0,
            "show_missed": 1.0,
            "survive": 10.0,
        }
    )
    logistic: bool = True
    box_regularisation: float = 0.03
    prior_examples: float = 0.0  # When adapting: how many examples the starting weights are worth.


def fit_scores(
    episodes: Sequence[Episode], start: Mapping[str, Score], settings: FitSettings, seed: int = 0
) -> dict[str, Score]:
    """New weights for the scores of `start`, whose own weights are what the regulariser pulls towards."""
    fitted = dict(start)
    for name in settings.yes_weight:
        met = [episode for episode in episodes if name in episode]
        if not met:
            continue
        # An active target's detection must beat its own tracker's box, so only the difference is learned.
        parts = {name: 1, "own": -1} if name == "active" else {name: 1}
        features, labels, shares = _design(met, {part: start[part] for part in parts}, seed)
        signs = np.concatenate([np.full(len(start[part].weights), sign) for part, sign in parts.items()])
        count = sum(len(episode[name].label) for episode in met)
        weights = signs * pegasos(
            features,
            labels,
            settings.regularisation[name] + settings.prior_examples / count,
            sample_weights=shares * np.where(labels > 0, settings.yes_weight[name], 1),
            prior=signs * np.concatenate([start[part].weights for part in parts]),
            directions=signs * np.concatenate([directions(part, start[part]) for part in parts]),
            logistic=settings.logistic,
            epochs=min(_STEPS // len(labels), _MAX_EPOCHS),
            seed=seed,
        )
        for part, own_weights in zip(parts, np.split(weights, [len(start[name].weights)]), strict=False):
            fitted[part] = start[part].with_weights(own_weights)
    for name in BOX_SCORES:
        fitted[name] = _fit_correction(
            [episode[name] for episode in episodes if name in episode], start[name], settings
        )
    return fitted


def _design(episodes: Sequence[Episode], scores: Mapping[str, Score], seed: int) -> tuple[Array, Array, Array]:
    """Features, labels and weights. An episode counts less than its size, so that crowds do not drown the rest."""
    generator = np.random.default_rng(seed)
    features, labels, shares = [], [], []
    for episode in episodes:
        _, label, weight = episode[next(iter(scores))]
        for wanted in (label > 0, label < 0):
            rows = generator.permutation(wanted.nonzero()[0])[:_MAX_ROWS]
            features.append(np.hstack([score.ramps(episode[name].table[:, rows]) for name, score in scores.items()]))
            labels.append(label[rows])
            shares.append(weight[rows] * wanted.sum() / max(len(rows), 1) / weight.sum() ** _SIZE_DISCOUNT)
    return np.concatenate(features), np.concatenate(labels), np.concatenate(shares)


def _fit_correction(episodes: Sequence[Examples], start: Score, settings: FitSettings) -> Score:
    """Ridge regression, in which each episode weighs the same."""
    if not episodes:
        return start
    length = len(start.weights)
    normal, moment = np.zeros((length, length)), np.zeros(length)
    for examples in episodes:
        features = start.ramps(examples.table) * examples.weight[:, None]
        normal += features.T @ features / len(features)
        moment += features.T @ (examples.label - features @ start.weights) / len(features)
    normal += settings.box_regularisation * len(episodes) * np.eye(length)
    return start.with_weights(start.weights + np.linalg.solve(normal, moment))
