"""Three-level association: Yan et al., Algorithm 1."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot.boxes import Array
from mot.kernels import kernel


@dataclass(frozen=True)
class OwnTerms:
    """How own trackers' boxes compete where they are candidates in their own right, as in the paper.

    One takes a detection's place only if it outscores it by `handicap`. `same_detection` (N x detections) and
    `same_own` (N x N) say which candidates are one and the same object, which Eq. 1 gives to one target at most.
    """

    handicap: float
    same_detection: Array
    same_own: Array


@dataclass(frozen=True)
class Offers:
    """The scored candidates. P pairs join `target` to `detection`; each of N targets also has its own tracker's box.

    `own_score` is -inf for a target with no such box, and can go to no other target: the diagonal of the paper's
    matrix. A winner that is not `confident` (P) or `own_confident` (N) is struck out, as in lines 5 and 12; None
    stands for all.
    """

    target: Array
    detection: Array
    score: Array
    confident: Array | None
    own_score: Array
    own_confident: Array | None
    own_terms: OwnTerms | None = None


@dataclass(frozen=True)
class Matches:
    """For each target, the pair that won it (or -1), and whether its own tracker's box won and makes it active."""

    pair: Array
    own_won: Array


def associate(offers: Offers, active: Array, tentative: Array, threshold: float) -> Matches:
    """Give each target at most one detection, and each detection to at most one target.

    Active targets choose first, among detections and their own boxes, which must score above `threshold`. Occluded
    targets, with those just left empty-handed, then share the remaining detections that score above 0. At the third
    level a target with no pair stays with its own tracker, whose box, given `own_terms`, may make it active again.
    Tentative targets get what nobody wanted.
    """
    chosen, terms = np.full(len(active), -1), offers.own_terms
    fallback = np.maximum(offers.own_score - terms.handicap if terms else offers.own_score, threshold)
    confirmed = ~tentative
    own_is_good = (offers.own_score > threshold) & confirmed
    if offers.own_confident is not None:
        own_is_good &= offers.own_confident
    _assign(offers, active & confirmed, fallback, chosen)
    own_won = own_is_good & active & (chosen < 0)
    _strike_out(offers, chosen)
    if terms:
        offers, own_won = _claim(offers, terms, own_won, np.zeros_like(own_won), chosen)
    _assign(offers, confirmed & (chosen < 0) & ~own_won, np.zeros(len(active)), chosen)
    _strike_out(offers, chosen)
    if terms:
        offers, own_won = _claim(offers, terms, own_is_good & (chosen < 0) & ~own_won, own_won, chosen)
    _assign(offers, tentative, fallback, chosen)
    _strike_out(offers, chosen)
    return Matches(chosen, own_won)


def assign(target: Array, detection: Array, score: Array, eligible: Array, fallback: Array, chosen: Array) -> None:
    """One level. Each `eligible` target's pair goes into `chosen`, whose earlier pairs keep their detections.

    It maximises the summed score, where a target without a detection scores its `fallback`.
    """
    gains, pairs = _contested(target, detection, score, eligible, fallback, chosen)
    if gains.size:
        won = pairs[linear_sum_assignment(gains, maximize=True)]
        won = won[won >= 0]
        chosen[target[won]] = won


def _claim(offers: Offers, terms: OwnTerms, wanting: Array, won: Array, chosen: Array) -> tuple[Offers, Array]:
    """Let the `wanting` targets, best first, add their own boxes to those `won`, unless the object is already taken.

    The offers come back without the detections of the objects that own boxes now hold.
    """
    won = won.copy()
    rows = (wanting & ~terms.same_detection[:, offers.detection[chosen[chosen >= 0]]].any(axis=1)).nonzero()[0]
    for row in rows[np.argsort(-offers.own_score[rows], kind="stable")]:
        won[row] = not terms.same_own[row, won].any()
    held = terms.same_detection[won][:, offers.detection].any(axis=0)
    return replace(offers, score=np.where(held, -np.inf, offers.score)), won


def _assign(offers: Offers, eligible: Array, fallback: Array, chosen: Array) -> None:
    if np.count_nonzero(eligible):
        assign(offers.target, offers.detection, offers.score, eligible, fallback, chosen)


def _strike_out(offers: Offers, chosen: Array) -> None:
    if offers.confident is not None and len(offers.confident):
        chosen[(chosen >= 0) & ~offers.confident[chosen]] = -1


@kernel
def _contested(
    target: Array, detection: Array, score: Array, eligible: Array, fallback: Array, chosen: Array
) -> tuple[Array, Array]:
    """Settle in `chosen` the pairs that have no rival. Return the rest as a matrix of gains and one of pair indexes."""
    detection_count = 0
    for index in detection:
        detection_count = max(detection_count, index + 1)
    taken = np.zeros(detection_count, np.bool_)
    for pair in chosen:
        if pair >= 0:
            taken[detection[pair]] = True
    is_open = np.zeros(len(target), np.bool_)
    target_pairs, detection_pairs = np.zeros(len(chosen), np.int64), np.zeros(detection_count, np.int64)
    for pair in range(len(target)):
        is_open[pair] = eligible[target[pair]] and not taken[detection[pair]] and score[pair] > fallback[target[pair]]
        target_pairs[target[pair]] += is_open[pair]
        detection_pairs[detection[pair]] += is_open[pair]
    row_of, column_of = np.full(len(chosen), -1), np.full(detection_count, -1)
    rows = columns = 0
    for pair in range(len(target)):
        if is_open[pair] and target_pairs[target[pair]] == 1 and detection_pairs[detection[pair]] == 1:
            chosen[target[pair]], is_open[pair] = pair, False
        if is_open[pair] and row_of[target[pair]] < 0:
            row_of[target[pair]], rows = rows, rows + 1
        if is_open[pair] and column_of[detection[pair]] < 0:
            column_of[detection[pair]], columns = columns, columns + 1
    gains, pairs = np.zeros((rows, columns)), np.full((rows, columns), -1)
    for pair in range(len(target)):
        if is_open[pair]:
            gains[row_of[target[pair]], column_of[detection[pair]]] = score[pair] - fallback[target[pair]]
            pairs[row_of[target[pair]], column_of[detection[pair]]] = pair
    return gains, pairs
