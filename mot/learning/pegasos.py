"""Pegasos: a linear max-margin classifier by stochastic sub-gradient descent (Shalev-Shwartz, Singer, Srebro)."""

import numpy as np

from mot.boxes import Array
from mot.errors import InputError
from mot.kernels import kernel

_SNAPSHOTS = 256  # Iterates averaged over the second half of a run.


def pegasos(
    features: Array,
    labels: Array,
    regularisation: float,
    *,
    sample_weights: Array | None = None,
    start: Array | None = None,
    prior: Array | None = None,
    directions: Array | None = None,
    fixed: Array | float = 0.0,
    logistic: bool = False,
    epochs: int = 50,
    seed: int = 0,
) -> Array:
    """The D weights that minimise `objective` for N x D features and labels of +1 or -1.

    There is no bias: append a constant feature. `start` only sets where the descent begins, while `prior` is the
    point that the regulariser pulls towards. The answer is the mean of the later iterates, which is far less noisy
    than the last one.

    A weight whose entry in `directions` is +1 or -1 keeps that sign. `fixed` is added to each example's score.
    With `logistic`, the log loss replaces the hinge, and scores become log odds.
    """
    features = np.ascontiguousarray(features, dtype=np.float32)
    count, length = features.shape
    if count == 0:
        raise InputError("there are no examples to learn from")
    signs = np.asarray(labels, dtype=np.float32)
    shares = _shares(count, sample_weights)
    origin = np.zeros(length, np.float32) if prior is None else prior.astype(np.float32)
    weights = np.zeros(length, np.float32) if start is None else (start - origin).astype(np.float32)
    offsets = (features @ origin + fixed).astype(np.float32)
    bounds = np.zeros((2, 0), np.float32) if directions is None else _bounds(directions, origin)
    # The textbook first step, 1 / regularisation, throws the weights far away. Starting the clock late caps the
    # step at about the size that moves one example across the margin.
    clock = 2 + float(shares @ np.einsum("ij,ij->i", features, features)) / regularisation
    if start is not None:
        clock *= 4
    generator = np.random.default_rng(seed)
    steps = max(1, epochs * count // (2 * _SNAPSHOTS))
    total = np.zeros(length)
    cumulative = np.cumsum(shares)
    for snapshot in range(2 * _SNAPSHOTS):
        order = _draw(cumulative, steps, generator)
        _descend(weights, features, signs, offsets, bounds, logistic, order, regularisation, clock + snapshot * steps)
        if snapshot >= _SNAPSHOTS:
            total += weights
    return origin + total / _SNAPSHOTS


def objective(
    weights: Array, features: Array, labels: Array, regularisation: float, sample_weights: Array | None = None
) -> float:
    """`regularisation / 2 * |weights|^2` plus the mean hinge loss: Yan et al., Eq. 4, divided by C N."""
    hinge = np.maximum(0, 1 - labels * (features @ weights))
    return float(regularisation / 2 * weights @ weights + _shares(len(labels), sample_weights) @ hinge)


def _shares(count: int, sample_weights: Array | None) -> Array:
    shares = np.ones(count) if sample_weights is None else np.asarray(sample_weights, dtype=np.float64)
    return shares / shares.sum()


def _bounds(directions: Array, origin: Array) -> Array:
    """The least and the greatest distance of each weight from `origin`."""
    limits = [np.where(directions > 0, -origin, -np.inf), np.where(directions < 0, -origin, np.inf)]
    return np.array(limits, dtype=np.float32)


def _draw(cumulative: Array, count: int, generator: np.random.Generator) -> Array:
    """Examples in proportion to their shares, one from each of `count` equal strata, shuffled."""
    points = (np.arange(count) + generator.random(count)) / count
    return generator.permutation(np.minimum(np.searchsorted(cumulative, points), len(cumulative) - 1))


@kernel
def _descend(
    weights: Array,
    features: Array,
    signs: Array,
    offsets: Array,
    bounds: Array,
    logistic: bool,
    order: Array,
    regularisation: float,
    clock: float,
) -> None:
    # The true weights are `scale * weights`, so shrinking them costs one multiplication.
    scale = 1.0
    for example in order:
        row = features[example]
        dot = np.float32(0)
        for index in range(len(row)):
            dot += weights[index] * row[index]
        margin = signs[example] * (scale * dot + offsets[example])
        slope = 1 / (1 + np.exp(min(margin, 30.0))) if logistic else 1.0 * (margin < 1)
        scale *= 1 - 1 / clock
        if slope > 0:
            step = np.float32(slope * signs[example] / (regularisation * clock * scale))
            for index in range(len(row)):
                weights[index] += step * row[index]
            unscale = np.float32(1 / scale)
            for index in range(bounds.shape[1]):
                weights[index] = min(max(weights[index], bounds[0, index] * unscale), bounds[1, index] * unscale)
        clock += 1
    for index in range(len(weights)):
        weights[index] *= scale
