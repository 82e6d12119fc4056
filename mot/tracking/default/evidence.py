"""Each target's running record of how well the detector supports it."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Rows
from mot.tracking.default.cues.pair_cues import PairCues
from mot.tracking.default.estimates.detector import Grades
from mot.tracking.targets import Evidence, Identity

_RECENT = 0.3  # Seconds.
_USUAL = 1.5
_MAX_RATE = 0.5
_PROVEN_STRENGTH, _PROVEN_STANDING = 0.75, 0.25  # A target is proven by one detection that has both.
_NO_RIVAL = -10.0


@kernel
def note_scan(records: Rows[Evidence], looked: Array, time: float, interval: float, grades: Rows[Grades]) -> None:
    """Update the records after a scan, `interval` seconds after the last. Where it has not `looked`, none is missed."""
    recent_rate, usual_rate = (
        min(1 - np.exp(-interval / _RECENT), _MAX_RATE),
        min(1 - np.exp(-interval / _USUAL), _MAX_RATE),
    )
    for row, record in enumerate(records):
        record.active = record.detection >= 0 or not looked[row]
        if record.active:
            record.last_seen, record.missed = time, 0.0
        if record.detection < 0 and not looked[row]:
            continue
        recent, usual = (recent_rate, usual_rate) if record.hits else (1.0, 1.0)
        record.hit_rate += max(usual, 1 / (record.hits + 4)) * (record.active - record.hit_rate)
        if record.detection < 0:
            record.recent_strength *= 1 - recent
            record.recent_belief *= 1 - recent
            record.missed = time - record.last_seen
        else:
            record.hits += 1
            _take(record, grades[record.detection], recent, max(usual, 1 / record.hits))


@kernel
def _take(record: Evidence, grade: Grades, recent: float, usual: float) -> None:
    record.strength, record.rank, record.chance = grade.strength, grade.rank, grade.chance
    record.standing, record.credit, record.belief, record.trust = (
        grade.standing,
        grade.credit,
        grade.belief,
        grade.trust,
    )
    record.recent_strength += recent * (grade.strength - record.recent_strength)
    record.recent_belief += recent * (grade.belief - record.recent_belief)
    record.usual_score += usual * (grade.score - record.usual_score)
    record.usual_strength += usual * (grade.strength - record.usual_strength)
    record.usual_chance += usual * (grade.chance - record.usual_chance)
    record.usual_standing += usual * (grade.standing - record.usual_standing)
    record.usual_belief += usual * (grade.belief - record.usual_belief)
    record.usual_trust += usual * (grade.trust - record.usual_trust)
    record.blob_share += usual * (grade.is_blob - record.blob_share)
    known = grade.rival_lead if np.isnan(record.usual_rival) else record.usual_rival
    record.usual_rival = known + usual * (grade.rival_lead - known)
    record.peak_strength = max(record.peak_strength, grade.strength)
    record.peak_standing = max(record.peak_standing, grade.standing)
    record.peak_belief = max(record.peak_belief, grade.belief)
    record.is_proven |= grade.strength >= _PROVEN_STRENGTH and grade.standing >= _PROVEN_STANDING


@kernel
def note_matches(
    records: Rows[Evidence],
    chosen: Array,
    detection: Array,
    score: Array,
    own_score: Array,
    cues: Rows[PairCues],
    interval: float,
) -> tuple[Array, Array]:
    """Before `note_scan`: take in each target's `chosen` pair, or -1.

    Return the rates of the running means, and the `hidden_part` of each pair.

    A running mean is a plain one at first, then one over the last second or two.
    """
    rates, hidden_part = np.zeros(len(records)), np.zeros(len(records))
    for row in range(len(records)):
        record, pair = records[row], chosen[row]
        record.detection = detection[pair] if pair >= 0 else -1
        if pair >= 0:
            hidden_part[row] = cues[pair].hidden_part
            rates[row] = max(min(1 - np.exp(-interval / _USUAL), _MAX_RATE), 1 / max(record.hits, 1))
            record.match_score = score[pair] - own_score[row]
            record.usual_fit += rates[row] * (cues[pair].overlap - record.usual_fit)
            record.usual_misfit += rates[row] * (cues[pair].misfit - record.usual_misfit)
    return rates, hidden_part


@kernel
def note_rivals(
    records: Rows[Evidence], identities: Rows[Identity], targets: Array, detection: Array, score: Array, detections: int
) -> None:
    """After `note_scan`. A tentative target should wait while an occluded one nearly claims its detection."""
    best = np.full(detections + 1, _NO_RIVAL)
    for pair, target in enumerate(targets):
        if identities[target].id and not records[target].active:
            best[detection[pair]] = max(best[detection[pair]], score[pair])
    for record in records:
        record.rival_score = best[record.detection]
