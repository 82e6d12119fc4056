"""The peers' figures as they were measured apart from these scripts, in the CSV files beside the public data."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np

from scripts.common.cases import METRICS, Case
from scripts.common.locations import DATA

Setting = tuple[str, str]
"""A peer's name and its score cut-off."""


def quoted(cases: Sequence[Case]) -> dict[str, list[float]]:
    """Each peer's mean `METRICS` on these cases at its best cut-off, best peer first. It must have run on them all."""
    keys = [(case.sequence, case.detector) for case in cases]
    means = {
        setting: np.mean([runs[key] for key in keys], axis=0).tolist()
        for setting, runs in _runs().items()
        if all(key in runs for key in keys)
    }
    best: dict[str, list[float]] = {}
    for (peer, _), figures in sorted(means.items(), key=lambda item: -item[1][0]):
        best.setdefault(peer, figures)
    return best


def quoted_run(setting: Setting, sequence: str, detections: str) -> list[float]:
    return _runs()[setting][sequence, detections]


@cache
def _runs() -> dict[Setting, dict[tuple[str, str], list[float]]]:
    runs: dict[Setting, dict[tuple[str, str], list[float]]] = defaultdict(dict)
    for name in ("peers.csv", "peers-worlds.csv", "peers-cameras.csv"):
        with (DATA.parent / name).open(newline="") as lines:
            for row in csv.DictReader(lines):
                runs[row["tracker"], row["cutoff"]][row["sequence"], row["detections"]] = [
                    float(row[m]) for m in METRICS
                ]
    return runs
