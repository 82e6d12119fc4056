"""Growing a score's trees with LightGBM, which only the training of the shipped weights needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mot.boxes import Array
from mot.tracking.trees import Trees

_WAYS = {"+": 1, "-": -1}
_LARGE = 1e30


@dataclass(frozen=True)
class Growth:
    """`least_share` of all the examples' weight is in each leaf. Few cameras are labelled, so the trees stay small."""

    count: int = 60
    depth: int = 3
    rate: float = 0.08
    least_share: float = 0.002


def grow_trees(
    cues: Mapping[str, str],
    table: Array,
    wanted: Array,
    weights: Array,
    start: Array,
    growth: Growth,
    *,
    are_labels: bool,
) -> Trees:
    """Trees that add to the scores `start`, for a cues x N `table`. A cue may move them only its way.

    They minimise the log loss of labels of +1 and -1, or else the absolute error.
    """
    import lightgbm

    options = {
        "objective": "binary" if are_labels else "l1",
        "max_depth": growth.depth,
        "num_leaves": 2**growth.depth,
        "learning_rate": growth.rate,
        "min_sum_hessian_in_leaf": growth.least_share * len(wanted) * (0.05 if are_labels else 1),
        "lambda_l2": growth.least_share * len(wanted) * 0.1,
        "feature_fraction": 0.6,
        "max_bin": 48,
        **({"monotone_constraints": [_WAYS.get(way, 0) for way in cues.values()]} if are_labels else {}),
        "deterministic": True,
        "force_col_wise": True,
        "num_threads": 1,
        "seed": 0,
        "verbose": -1,
    }
    data = lightgbm.Dataset(
        table.T, wanted > 0 if are_labels else wanted, weight=weights / weights.mean(), init_score=start
    )
    grown = lightgbm.train(options, data, growth.count).dump_model()["tree_info"]
    splits, leaves = np.zeros((len(grown), 2**growth.depth - 1, 3)), np.zeros((len(grown), 2**growth.depth))
    for tree, own_splits, own_leaves in zip(grown, splits, leaves, strict=True):
        _fill(tree["tree_structure"], 0, own_splits, own_leaves)
    return Trees(tuple(cues), splits, leaves)


def _fill(node: Mapping[str, Any], place: int, splits: Array, leaves: Array) -> None:
    """A leaf above the last level stands for all below it."""
    if place >= len(splits):
        leaves[place - len(splits)] = node["leaf_value"]
        return
    if "split_feature" in node:
        # Where training met no NaN, LightGBM reads one as 0.
        nan_goes_right = not node["default_left"] if node["missing_type"] == "NaN" else node["threshold"] < 0
        splits[place] = node["split_feature"], np.clip(node["threshold"], -_LARGE, _LARGE), nan_goes_right
    for child, side in ((2 * place + 1, "left_child"), (2 * place + 2, "right_child")):
        _fill(node.get(side, node), child, splits, leaves)
