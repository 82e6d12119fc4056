import numpy as np
import pytest
from sklearn.svm import LinearSVC

from mot.errors import InputError
from mot.learning.mining import mine_hard_negatives
from mot.learning.pegasos import objective, pegasos


def overlapping_classes(count=2000, length=20, positive_share=0.5):
    generator = np.random.default_rng(1)
    labels = np.where(generator.random(count) < positive_share, 1, -1)
    features = generator.normal(size=(count, length)) + 0.35 * labels[:, None]
    return np.column_stack([features, np.ones(count)]), labels


def exact_solution(features, labels, regularisation, sample_weights):
    penalty = 1 / (regularisation * sample_weights.sum())
    solver = LinearSVC(C=penalty, loss="hinge", fit_intercept=False, tol=1e-6, max_iter=200_000, random_state=0)
    return solver.fit(features, labels, sample_weight=sample_weights).coef_[0]


@pytest.mark.parametrize(("regularisation", "positive_weight"), [(0.1, 1), (0.001, 1), (0.01, 5)])
def test_objective_is_within_one_percent_of_scikit_learn(regularisation, positive_weight):
    features, labels = overlapping_classes()
    sample_weights = np.where(labels > 0, positive_weight, 1.0)
    problem = (features, labels, regularisation, sample_weights)
    ours = pegasos(features, labels, regularisation, sample_weights=sample_weights, epochs=200)
    assert objective(ours, *problem) <= 1.01 * objective(exact_solution(*problem), *problem)


def test_strong_regularisation_stays_at_the_prior():
    features, labels = overlapping_classes()
    prior = np.arange(features.shape[1], dtype=float)
    assert pegasos(features, labels, 1e4, prior=prior) == pytest.approx(prior, abs=0.01)


def test_same_seed_gives_same_weights():
    features, labels = overlapping_classes()
    first, again, other = (pegasos(features, labels, 0.01, seed=seed).tobytes() for seed in (3, 3, 4))
    assert first == again != other


def test_mining_through_a_small_cache_matches_training_on_every_negative():
    features, labels = overlapping_classes(count=10_000, positive_share=0.02)
    positives, negatives = features[labels > 0], features[labels < 0]
    mined = mine_hard_negatives(positives, lambda _: np.array_split(negatives, 20), 0.05, cache_size=1500, epochs=300)
    problem = (features, labels, 0.05 * len(positives) / len(labels), np.ones(len(labels)))
    assert objective(mined, *problem) <= 1.02 * objective(exact_solution(*problem), *problem)


def test_mining_without_negatives_is_refused():
    with pytest.raises(InputError, match="no negative examples"):
        mine_hard_negatives(np.ones((3, 2)), lambda _: [], 0.1)
