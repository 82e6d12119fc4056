import json

import numpy as np
import pytest

from mot.learning.score.boosting import Growth, grow_trees
from mot.tracking.score import Score, ScoreSet
from mot.tracking.trees import Trees


class Source(dict):
    cue = dict.__getitem__

    def __len__(self):
        return len(self["a"])


def plain_sum(trees, values):
    total = 0.0
    for splits, leaves in zip(trees.splits, trees.leaves, strict=True):
        node = 0
        while node < len(splits):
            cue, threshold, nan_goes_right = splits[node]
            value = np.float32(values[int(cue)])
            node = 2 * node + 1 + int(nan_goes_right if np.isnan(value) else value > threshold)
        total += leaves[node - len(splits)]
    return total


@pytest.fixture(scope="module")
def grown():
    """Yes where the two cues agree in sign, or `b` is unknown: no sum of curves can say that."""
    table = np.random.default_rng(0).normal(size=(2, 4000))
    table[1, :800] = np.nan
    labels = np.where(table[0] * table[1] < 0, -1, 1)
    trees = grow_trees(
        {"a": "?", "b": "?"}, table, labels, np.ones(4000), np.zeros(4000), Growth(150, 3, 0.3), are_labels=True
    )
    return Score({"b": (0, 1)}, trees=trees), Source(a=table[0], b=table[1]), labels


def test_trees_are_summed_as_by_a_plain_walk_and_survive_their_file(grown):
    score, source, _ = grown
    expected = [
        plain_sum(score.trees, values) for values in zip(source["a"][700:900], source["b"][700:900], strict=True)
    ]
    assert score(source)[700:900] == pytest.approx(expected, abs=1e-4)
    again = Score.from_json(json.loads(json.dumps(score.to_json())))
    assert np.mean(np.abs(again(source) - score(source)) < 0.01) > 0.999
    assert ScoreSet({"one": score})(source)["one"] == pytest.approx(score.shares(source).sum(axis=0))


def test_trees_learn_what_an_unknown_cue_means(grown):
    score, source, labels = grown
    assert (np.sign(score(source)) == labels)[:800].mean() > 0.99


def test_a_cue_moves_the_score_only_its_own_way():
    values = np.linspace(-1, 1, 2000)
    labels = np.where(np.abs(values) < 0.5, 1, -1)
    trees = grow_trees({"a": "+"}, values[None], labels, np.ones(2000), np.zeros(2000), Growth(), are_labels=True)
    scores = Score({}, trees=trees)(Source(a=values))
    assert (np.diff(scores) >= 0).all() and scores[-1] > scores[0] + 1


@pytest.mark.parametrize("splits", [np.zeros((1, 2, 3)), np.ones((1, 1, 3))], ids=["not full", "unknown cue"])
def test_damaged_trees_are_refused(splits):
    with pytest.raises(ValueError, match="tree"):
        Trees(["a"], splits, np.zeros((1, splits.shape[1] + 1)))
