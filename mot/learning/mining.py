"""Hard-negative mining (Felzenszwalb et al. 2010, section 4.3): training on more negatives than fit in memory."""

from collections.abc import Callable, Iterable

import numpy as np

from mot.boxes import Array
from mot.errors import InputError
from mot.learning.pegasos import pegasos

_KEEP_ABOVE = -1.1  # Just outside the margin, so that a support vector is not dropped and found again each round.


def mine_hard_negatives(
    positives: Array,
    batches: Callable[[Array | None], Iterable[Array]],
    regularisation: float,
    *,
    rounds: int = 4,
    cache_size: int = 20_000,
    positive_weight: float = 1.0,
    start: Array | None = None,
    prior: Array | None = None,
    epochs: int = 50,
    seed: int = 0,
) -> Array:
    """Weights that separate N x D `positives` from the negatives that `batches` yields.

    `batches` is given the current weights (None at first) and yields M x D negatives. Each round adds those inside
    the margin to a cache, drops the easy ones and trains again. `regularisation` is relative to the hinge loss summed
    over all examples and divided by N, so that dropping easy negatives does not move the optimum.
    """
    generator = np.random.default_rng(seed)
    weights, cache = start, np.zeros((0, positives.shape[1]), np.float32)
    for round_number in range(rounds):
        cache = _refill(cache, batches(weights), weights, cache_size, generator)
        if weights is None and len(cache) == 0:
            raise InputError("there are no negative examples to learn from")
        labels = np.concatenate([np.ones(len(positives)), -np.ones(len(cache))])
        sample_weights = np.where(labels > 0, positive_weight, 1.0)
        weights = pegasos(
            np.concatenate([positives, cache], dtype=np.float32),
            labels,
            regularisation * len(positives) / sample_weights.sum(),
            sample_weights=sample_weights,
            start=weights,
            prior=prior,
            epochs=epochs,
            seed=seed + round_number,
        )
    if weights is None:
        raise InputError("mining needs at least one round")
    return weights


def _refill(
    cache: Array, batches: Iterable[Array], weights: Array | None, size: int, generator: np.random.Generator
) -> Array:
    """The `size` hardest distinct negatives among the cache and the batches; random ones if there are no weights."""

    def hardness(rows: Array) -> Array:
        return generator.random(len(rows)) if weights is None else rows @ weights.astype(np.float32)

    def hardest(pairs: list[tuple[Array, Array]]) -> tuple[Array, Array]:
        rows, scores = (np.concatenate(part) for part in zip(*pairs, strict=True))
        # A negative that is met again must not count twice.
        distinct = np.array(list({row.tobytes(): index for index, row in enumerate(rows)}.values()), dtype=np.int64)
        distinct = distinct[scores[distinct] > _KEEP_ABOVE]
        chosen = distinct[np.argsort(-scores[distinct], kind="stable")[:size]]
        return rows[chosen], scores[chosen]

    pending, count = [(cache, hardness(cache))], len(cache)
    for batch in batches:
        rows = np.asarray(batch, dtype=np.float32)
        scores = hardness(rows)
        hard = scores > _KEEP_ABOVE
        pending.append((rows[hard], scores[hard]))
        count += int(hard.sum())
        if count > 2 * size:
            pending = [hardest(pending)]
            count = len(pending[0][0])
    return hardest(pending)[0]
