"""What the detector's scores mean for each class, and how often it misses a target."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.records import CHANCE, IS_BLOB, MARGIN_SLOPE, RIVAL
from mot.tracking.columns import Column, Columns, Rows
from mot.tracking.default.estimates.classes import GRADES, ClassStatistics
from mot.tracking.default.estimates.scale import Scale
from mot.tracking.targets import Evidence

EDGES = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97, 0.995, 1.0)
"""Of the grades of `chance`."""

_MEMORY = 20.0  # Seconds.
_EMPHASIS = 4  # Scores are weighed by this power of themselves, so that junk counts for nothing, however much there is.
_TOP_HOLD = 0.85  # The top stays within this share of its best, or an empty night would promote false alarms.
_HOLD_AFTER = 50.0  # Looks.
_LEAST_TOP = 0.6  # For the same reason: on a known scale as it is, and on any as a share of the best class's top.
_MAX_STRENGTH = 1.3
_BLANK_STRENGTH, _BLANK_CHANCE, _BLANK_STANDING = 0.85, 0.85, 0.5
_OWN_SCALE_CHANCE = 0.85  # That of the top, on a scale that says nothing by itself.
_STANDING_PRIOR_WEIGHT = 1.5
_NEAR_TOP, _TOP_STANDING = 0.002, 0.45
_CREDIT_PRIOR_WEIGHT = 8.0
_FRESH_PRIOR_SHARE, _FRESH_PRIOR_WEIGHT = 0.15, 4.0
_LEAST_DETECTIONS = 0.05  # In a look, for each unit of strength.
_OPENING_LOOKS = 2.5  # In which no target is proven yet, and all are new.
_ESTABLISHED_HITS = 4
_MAX_GAP = 0.6  # Seconds. A longer absence says no more about the detector: the target may have been out of view.
_MISS_PRIOR_WEIGHT = 30.0
_MAX_HITS = 5000.0
_SCORE_STEP_RATE, _LEAST_SCORE_STEP = 0.01, 0.03


class Grades(Columns):
    """What each detection's score means."""

    class_row = Column("i8")
    grade = Column("i8")
    score = Column("f8")  # As it was given,
    rank = Column("f8")  # ... and its rank among recent ones.
    strength = Column("f8")  # 0 at the bottom of the scale, and 1 for the good boxes of its class.
    chance = Column("f8")  # The probability that the score claims by itself, if its scale is a known one.
    standing = Column("f8")  # Its rank, from 0 to 1, among the good boxes of its class.
    credit = Column("f8")  # The share of such scores that have been those of proven targets.
    clutter = Column("f8")  # How many such boxes a scan has that belong to no target, for each unit of strength.
    repetition = Column("f8")  # Its greatest intersection over union with a better box.
    rival_lead = Column("f8")  # The log of how much likelier the detector finds something else that moves.
    is_blob = Column("f8")
    belief = Column("f8")  # The `box` score's probability that it is on a target. Without that score, its chance.
    trust = Column("f8")  # The same, or else its strength: how much the filters and estimates make of it.


@kernel
def grade_scores(
    grades: Rows[Grades],
    classes: Rows[ClassStatistics],
    class_row: Array,
    scores: Array,
    ranks: Array,
    meaning: Array,
    scale: Scale,
    interval: float,
) -> None:
    """Learn from one scan's scores, `interval` seconds after the last, and say what each means.

    The detector's own word on that, `meaning`, may have no rows.
    """
    count, (is_probability, is_margin, is_blank, bottom, exponent) = len(scores), scale
    spans = _learn_spans(classes, class_row, scores, scale, np.exp(-interval / _MEMORY))
    for index in range(count):
        strength = min((scores[index] - bottom) / spans[class_row[index]], _MAX_STRENGTH) ** exponent
        if is_blank:
            strength, chance = _BLANK_STRENGTH, _BLANK_CHANCE
        elif is_probability:
            chance = min(scores[index], 1.0)
        elif is_margin:
            chance = 1 / (1 + np.exp(-MARGIN_SLOPE * scores[index]))
        else:
            chance = 1 - (1 - _OWN_SCALE_CHANCE) ** (strength**2)
        if len(meaning):
            chance, grades[index].is_blob = meaning[index, CHANCE], meaning[index, IS_BLOB]
        grades[index].rival_lead = meaning[index, RIVAL] if len(meaning) else np.nan
        grades[index].class_row, grades[index].score, grades[index].rank = class_row[index], scores[index], ranks[index]
        grades[index].belief, grades[index].trust = chance, strength
        while grades[index].grade < GRADES - 1 and chance >= EDGES[grades[index].grade + 1]:
            grades[index].grade += 1
        grades[index].strength, grades[index].chance = strength, chance
        classes[class_row[index]].seen[grades[index].grade] += 1
    for index in range(count):
        kind, grade, chance = classes[class_row[index]], grades[index].grade, grades[index].chance
        grades[index].standing = _BLANK_STANDING if is_blank else _standing(kind.seen, grade, chance)
        # Grades are too coarse to rank a score that never changes.
        if scores[index] >= kind.top_sums[0] / kind.top_sums[1] - _NEAR_TOP * spans[class_row[index]]:
            grades[index].standing = max(grades[index].standing, _TOP_STANDING * min(grades[index].strength, 1.0))
        judged = kind.judged[grade]
        grades[index].credit = (kind.vouched[grade] + _CREDIT_PRIOR_WEIGHT * chance) / (judged + _CREDIT_PRIOR_WEIGHT)
        share = (kind.fresh[grade] + _FRESH_PRIOR_SHARE * _FRESH_PRIOR_WEIGHT) / (judged + _FRESH_PRIOR_WEIGHT)
        grades[index].clutter = share * max(kind.seen[grade] / kind.scans / EDGES[1], _LEAST_DETECTIONS)


@kernel
def _learn_spans(classes: Rows[ClassStatistics], class_row: Array, scores: Array, scale: Scale, fading: float) -> Array:
    """For each class, the way from the bottom of the scale to the score of its good boxes."""
    is_probability, is_margin, _, bottom, _ = scale
    spans, is_met = np.zeros(len(classes)), np.zeros(len(classes), np.bool_)
    for index in range(len(scores)):
        kind, weight = classes[class_row[index]], (scores[index] - bottom) ** _EMPHASIS
        if not is_met[class_row[index]]:
            is_met[class_row[index]] = True
            _fade(kind, fading)
        kind.top_sums[0] += weight * scores[index]
        kind.top_sums[1] += weight
    for row in range(len(classes)):
        kind = classes[row]
        top = kind.top_sums[0] / kind.top_sums[1] if kind.top_sums[1] > 0 else bottom
        if kind.scans >= min(_HOLD_AFTER, 0.5 / (1 - fading)):
            kind.best_top = max(kind.best_top, top)
        spans[row] = (max(top, _TOP_HOLD * kind.best_top) if kind.best_top > 0 else top) - bottom
    least = _LEAST_TOP - bottom if is_probability or is_margin else 1e-30
    for span in spans:
        least = max(least, _LEAST_TOP * span)
    return np.maximum(spans, least)


@kernel
def _fade(kind: ClassStatistics, fading: float) -> None:
    kind.scans = fading * kind.scans + 1
    for sums in (kind.seen, kind.judged, kind.fresh, kind.vouched):
        for grade in range(GRADES):
            sums[grade] *= fading
    for index in range(2):
        kind.top_sums[index] *= fading


@kernel
def _standing(seen: Array, grade: int, chance: float) -> float:
    below = total = 0.0
    for other in range(GRADES):
        weight = seen[other] * ((EDGES[other] + EDGES[other + 1]) / 2) ** _EMPHASIS
        within = (chance - EDGES[grade]) / (EDGES[grade + 1] - EDGES[grade])
        below += weight * (within if other == grade else other < grade)
        total += weight
    return (below + _STANDING_PRIOR_WEIGHT * chance**2 / 2) / (total + _STANDING_PRIOR_WEIGHT)


@kernel
def note_assignments(
    classes: Rows[ClassStatistics],
    evidence: Rows[Evidence],
    class_row: Array,
    looked: Array,
    grades: Rows[Grades],
    interval: float,
) -> None:
    """Learn from who took which detection. The targets' `evidence` is still as it was before this scan.

    Only where the detector `looked` would a miss have been noted, so only there does a hit count.
    """
    is_taken, is_vouched = np.zeros(len(grades), np.bool_), np.zeros(len(grades), np.bool_)
    for row in range(len(evidence)):
        record, kind = evidence[row], classes[class_row[row]]
        if record.detection < 0:
            continue
        is_taken[record.detection], is_vouched[record.detection] = True, record.is_proven
        if looked[row] and record.is_proven and record.hits >= _ESTABLISHED_HITS:
            fading = 1 - (kind.hits >= _MAX_HITS) / _MAX_HITS
            kind.hits, kind.gaps = (
                fading * kind.hits + 1,
                fading * kind.gaps + min(record.missed, max(_MAX_GAP, interval)) / interval,
            )
            step = abs(grades[record.detection].trust - record.trust)
            kind.score_step = max(kind.score_step + _SCORE_STEP_RATE * (step - kind.score_step), _LEAST_SCORE_STEP)
    for index in range(len(grades)):
        kind, grade = classes[grades[index].class_row], grades[index].grade
        if kind.scans > _OPENING_LOOKS or interval > _MEMORY / _OPENING_LOOKS:
            kind.judged[grade] += 1
            kind.fresh[grade] += not is_taken[index]
            kind.vouched[grade] += is_vouched[index]


@kernel
def miss_rate(kind: ClassStatistics) -> float:
    """The share of looks that miss a target which is still there."""
    return (kind.gaps + _MISS_PRIOR_WEIGHT * kind.first_miss_rate) / (kind.gaps + kind.hits + _MISS_PRIOR_WEIGHT)
