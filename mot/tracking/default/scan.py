"""Taking in a scan, once association has chosen the winners: the filters, the evidence and the online estimates."""

from collections.abc import Callable

import numpy as np

from mot.tracking.association import Matches
from mot.tracking.class_votes import vote_on_classes
from mot.tracking.default import evidence
from mot.tracking.default.appearance import note_colour_gaps
from mot.tracking.default.cues.pairs import Pairs
from mot.tracking.default.estimates.detector import note_assignments
from mot.tracking.default.estimates.perspective import note_heights
from mot.tracking.default.motion import imm, newcomers, parts
from mot.tracking.default.situation import Situation
from mot.tracking.preset import Rules, Scored


def take_scan(
    situation: Situation, scored: Scored, matches: Matches, start: Callable[[Situation], int], user: Rules
) -> None:
    """`start` adds the new targets, and returns how many there are."""
    step, pairs, offers, packed = situation.step, scored.pairs, scored.offers, situation.packed
    assert isinstance(pairs, Pairs)
    targets, interval, states = step.targets, step.stream.scan_interval, step.detection_states
    grades, classes, trust = situation.grades.rows, situation.estimates.classes.rows, situation.grades.trust.copy()
    motions, evidences, class_row, looked = (
        targets.motion.rows,
        targets.evidence.rows,
        pairs.view.class_row,
        step.looked,
    )
    weighed = (offers.detection, offers.score, offers.own_score, pairs.cues.rows)
    rates, hidden_part = evidence.note_matches(evidences, matches.pair, *weighed, interval)
    if step.frame is not None:
        rows = (matches.pair >= 0).nonzero()[0]
        note_colour_gaps(targets, rows, pairs.cue("colour_gap")[matches.pair[rows]], rates[rows])
    note_assignments(classes, evidences, class_row, looked, grades, interval)
    # With tracker candidates alone, a detection says that a target exists, but not where it is.
    placed, crowded = trust - np.inf if user.candidates == "tracker" else trust, pairs.view.cue("contained")
    sighted = (class_row, states, placed, crowded, hidden_part, step.stream.size)
    imm.correct(motions, evidences, classes, *sighted, step.time, packed)
    if started := start(situation):
        motions, evidences, class_row, looked = (
            targets.motion.rows,
            targets.evidence.rows,
            situation.class_rows(),
            step.looked,
        )
        newcomers.begin(motions, evidences, classes, class_row, states, trust, len(targets) - started, interval, packed)
    identities, detection = targets.identity.rows, targets.evidence.detection.copy()
    evidence.note_scan(evidences, looked, step.time, interval, grades)
    if step.stream.size_is_known:
        parts.doubt_cut_off_boxes(motions, evidences, step.stream.size, interval)
    newcomers.note_velocities(motions, evidences, classes, class_row, interval)
    vote_on_classes(identities, detection, step.detections.class_id)
    evidence.note_rivals(evidences, identities, offers.target, offers.detection, offers.score, len(trust))
    note_heights(classes, identities, detection, grades, step.detections.xyxy)
