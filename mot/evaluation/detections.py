"""Average precision of a detector, as Pascal VOC has defined it since 2010: overlap 0.5, all points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mot.boxes import Array, iou_matrix
from mot.evaluation.rules import MIN_OVERLAP, RulesChoice, choose_rules
from mot.io.tables.table import BoxTable


@dataclass(frozen=True)
class Verdicts:
    """The confidence of each detection that counts, whether it is right, and how many boxes there were to find."""

    confidence: Array
    correct: Array
    wanted: int


def average_precision(truth: BoxTable, found: BoxTable) -> float:
    """The area under the precision envelope, from 0 to 1."""
    return float(detection_figures([judge(truth, found)])["AP"])


def judge(truth: BoxTable, found: BoxTable, rules: RulesChoice = None) -> Verdicts:
    """Give each detection, best first, to the ground-truth box that it overlaps most. A second one on a box is wrong.

    A detection on a distractor or, in ground truth without classes, on a box marked 0 (VOC's "difficult") is left out.
    """
    chosen = choose_rules(truth, rules)
    counted = chosen.counted(truth)
    relevant = counted | (chosen.distracting(truth) if chosen.distractor_classes else True)
    truth, counted, found = truth[relevant], counted[relevant], found[truth.covered(found.frame)]
    nearest = _nearest_truth(truth, found)
    order = np.argsort(-found.confidence, kind="stable")
    order = order[~np.isin(nearest[order], np.flatnonzero(~counted))]
    claimed, first_claim = np.unique(nearest[order], return_index=True)
    correct = np.zeros(len(order), bool)
    correct[first_claim[claimed >= 0]] = True
    return Verdicts(found.confidence[order], correct, int(counted.sum()))


def detection_figures(sequences: Sequence[Verdicts]) -> dict[str, Any]:
    """AP (0 to 1) over the pooled sequences; Recall and Precision (percent), TP, FP and FN with every detection."""
    confidence = np.concatenate([verdicts.confidence for verdicts in sequences])
    order = np.argsort(-confidence, kind="stable")
    correct = np.concatenate([verdicts.correct for verdicts in sequences])[order]
    wanted, right = sum(verdicts.wanted for verdicts in sequences), int(correct.sum())
    precision = np.cumsum(correct) / np.arange(1, len(correct) + 1)
    envelope = np.maximum.accumulate(precision[::-1])[::-1]
    return {
        "AP": float(envelope[correct].sum() / max(wanted, 1)),
        "Recall": 100 * right / max(wanted, 1),
        "Precision": 100 * right / max(len(correct), 1),
        "TP": right,
        "FP": len(correct) - right,
        "FN": wanted - right,
    }


def _nearest_truth(truth: BoxTable, found: BoxTable) -> Array:
    """For each detection, the ground-truth row that it overlaps most; -1 if that is not enough."""
    nearest = np.full(len(found.frame), -1)
    for number in np.intersect1d(truth.frame, found.frame).tolist():
        truth_rows, found_rows = truth.rows(number), found.rows(number)
        overlap = iou_matrix(found.xyxy[found_rows], truth.xyxy[truth_rows])
        nearest[found_rows] = np.where(overlap.max(1) >= MIN_OVERLAP, truth_rows.start + overlap.argmax(1), -1)
    return nearest
