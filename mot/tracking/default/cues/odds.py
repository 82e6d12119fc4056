"""The odds that a detection is a target's, from the online estimates alone and with every rival taken into account."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.default.cues.gate import Measures
from mot.tracking.default.estimates.classes import ClassStatistics
from mot.tracking.default.estimates.detector import Grades, miss_rate
from mot.tracking.default.motion.axis import density, distrust
from mot.tracking.targets import Evidence, Motion, unit_of

_T_CONSTANT = 0.375  # Of Student's t with 4 degrees of freedom.
_SIZE_DENSITY = 3.0  # That a box which is nobody's has about the width and height of a given one, in heights.
_LEAST_FIELD = 100.0  # Heights squared.
_LEAST_MISS = 0.01
_NEWCOMER_MISS = 0.3
_RETURN_ODDS = 0.6  # Of a target that one look has missed; they fall with each further one.
_SCORE_SLACK = 0.3  # A weak box's score is this much less steady.
_ROUNDS = 6


@kernel
def pair_odds(
    measures: Measures,
    motions: Rows[Motion],
    evidence: Rows[Evidence],
    classes: Rows[ClassStatistics],
    grades: Rows[Grades],
    area: float,
    scan_interval: float,
) -> Array:
    """For each pair: that the detection is the target's, against that the target was missed and the box is nobody's.

    `area` is the image's.
    """
    odds = np.empty(len(measures.target))
    for pair in range(len(odds)):
        target, detection = measures.target[pair], measures.detection[pair]
        record, kind = evidence[target], classes[grades[detection].class_row]
        if record.active:
            miss = _LEAST_MISS + (miss_rate(kind) + 1 - record.hit_rate) / 2 + _NEWCOMER_MISS / record.hits
            found = max(1 - miss, miss_rate(kind)) / miss
        else:
            found = _RETURN_ODDS * min(record.hits / 3, 1.0) / max(record.missed / scan_interval, 1.0)
        strength = grades[detection].trust
        variance = (kind.score_step + _SCORE_SLACK * (max(1 - record.trust, 0.0) / 2 + min(record.missed, 0.5))) ** 2
        score = density(distrust(strength - record.trust, variance, 4.0), variance)
        field = area / unit_of(motions[target].state) ** 2
        stranger = grades[detection].clutter * _SIZE_DENSITY / max(field, _LEAST_FIELD)
        odds[pair] = found * _T_CONSTANT**5 * measures.density[pair] * score / stranger
    return odds


@kernel
def against_rivals(odds: Array, target: Array, detection: Array) -> Array:
    """The log odds of each pair, given that a target takes one detection at most, and a detection one target.

    These are the marginals of belief propagation (Williams and Lau, 2014).
    """
    targets = detections = 0
    for pair in range(len(odds)):
        targets, detections = max(targets, target[pair] + 1), max(detections, detection[pair] + 1)
    free, claim = np.ones(len(odds)), np.empty(len(odds))
    of_target, of_detection = np.empty(targets), np.empty(detections)
    for _ in range(_ROUNDS):
        of_target[:], of_detection[:] = 0.0, 0.0
        for pair in range(len(odds)):
            of_target[target[pair]] += odds[pair] * free[pair]
        for pair in range(len(odds)):
            claim[pair] = odds[pair] / (1 + max(of_target[target[pair]] - odds[pair] * free[pair], 0.0))
            of_detection[detection[pair]] += claim[pair]
        for pair in range(len(odds)):
            free[pair] = 1 / (1 + max(of_detection[detection[pair]] - claim[pair], 0.0))
    for pair in range(len(odds)):
        claim[pair] = np.log(claim[pair] * free[pair] + 1e-300)
    return claim


@kernel
def lead_over_rivals(values: Array, group: Array, is_rival: Array) -> Array:
    """Each value less the best other one in its group, among those that count as rivals; inf if it has none."""
    groups = 0
    for index in group:
        groups = max(groups, index + 1)
    best, second = np.full(groups, -np.inf), np.full(groups, -np.inf)
    for pair in range(len(values)):
        if is_rival[pair] and values[pair] > second[group[pair]]:
            second[group[pair]] = min(values[pair], best[group[pair]])
            best[group[pair]] = max(values[pair], best[group[pair]])
    leads = np.empty(len(values))
    for pair in range(len(values)):
        is_best = is_rival[pair] and values[pair] == best[group[pair]]
        leads[pair] = values[pair] - (second[group[pair]] if is_best else best[group[pair]])
    return leads
