"""The default preset's cues of a target and a detection, but for colour. Weights files refer to them by name."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Column, Rows
from mot.tracking.cue_table import CueTable
from mot.tracking.default.cues.gate import Measures, gate
from mot.tracking.default.cues.odds import against_rivals, lead_over_rivals, pair_odds
from mot.tracking.default.estimates.classes import ClassStatistics
from mot.tracking.default.estimates.detector import Grades
from mot.tracking.default.motion.parts import PARTIAL
from mot.tracking.overlaps import overlap_of_states
from mot.tracking.targets import Evidence, Motion, Rest

_STRENGTH_WEIGHT = 4.0
_TINY = 1e-300


class PairCues(CueTable):
    """Lengths are in the target's heights, and from its predicted box."""

    overlap = Column("f8")
    anchor_overlap = Column("f8")  # With the box where the target was last detected: it may have stopped.
    place_overlap = Column("f8")  # With its mean box since it last moved.
    distance = Column("f8")
    height_change = Column("f8")  # Signed.
    foot_gap = Column("f8")  # The bottom edge stays put when arms rise or a head is hidden.
    steady_width = Column("f8")  # The log of the ratio to the target's width over the last second or so, unsigned.
    steady_height = Column("f8")

    deviation_x = Column("f8")  # In standard deviations.
    deviation_y = Column("f8")
    deviation_width = Column("f8")
    deviation_height = Column("f8")
    misfit = Column("f8")  # The mean over those four of log(1 + deviation squared).
    misfit_change = Column("f8")  # ... less the target's usual one.

    detection_strength = Column("f8")  # These are as in `Grades`.
    detection_standing = Column("f8")
    detection_credit = Column("f8")
    detection_belief = Column("f8")
    detection_trust = Column("f8")
    belief_step = Column("f8")  # From the target's usual one.
    hidden_part = Column("f8")  # The share of the target that the box lacks, if it is taken for a part.
    strength_step = Column("f8")  # From the target's last detection,
    strength_change = Column("f8")  # ... and from its usual one.
    other_class = Column("f8")
    duplicate = Column("f8")  # How far a stronger detection covers this one.

    odds = Column("f8")  # The log of `pair_odds`.
    joint_odds = Column("f8")  # The same with colour, and against every other way to pair targets and detections.
    likelihood = Column("f8")  # A rough log, from position, size and colour. Rivals are compared by it.
    lead_over_targets = Column("f8")  # How much better the detection fits this target than any other confirmed one.
    lead_over_detections = Column("f8")  # How much better the target fits this detection than any other.
    overlap_lead = Column("f8")  # How much more it overlaps this target than any other; 1 if there is none.


@kernel
def find_pairs(
    room: Rows[PairCues],
    motions: Rows[Motion],
    evidences: Rows[Evidence],
    rests: Rows[Rest],
    classes: Rows[ClassStatistics],
    class_row: Array,
    other_overlap: Array,
    states: Array,
    grades: Rows[Grades],
    packed: Array,
    size: tuple[float, float],
    area: float,
    scan_interval: float,
) -> tuple[Array, Array]:
    """The targets and detections of the pairs that pass the `gate`. What each shows by itself goes into `room`."""
    measures = gate(motions, evidences, classes, class_row, other_overlap, states, grades, packed, size)
    _measure_pairs(room, measures, motions, evidences, states, grades)
    odds = pair_odds(measures, motions, evidences, classes, grades, area, scan_interval)
    for pair in range(len(odds)):
        cue = room[pair]
        cue.odds, cue.likelihood = np.log(odds[pair] + _TINY), measures.affinity[pair]
        cue.place_overlap = overlap_of_states(states[measures.detection[pair]], rests[measures.target[pair]].place)
        cue.other_class = class_row[measures.target[pair]] != grades[measures.detection[pair]].class_row
    return measures.target, measures.detection


@kernel
def _measure_pairs(
    cues: Rows[PairCues],
    measures: Measures,
    motions: Rows[Motion],
    evidences: Rows[Evidence],
    states: Array,
    grades: Rows[Grades],
) -> None:
    offset, deviation = measures.offset, measures.deviation
    for pair in range(len(measures.target)):
        cue, detection = cues[pair], measures.detection[pair]
        steady, record = motions[measures.target[pair]].steady, evidences[measures.target[pair]]
        cue.overlap, cue.anchor_overlap = measures.overlap[pair], measures.anchor_overlap[pair]
        cue.distance, cue.height_change = np.hypot(offset[0, pair], offset[1, pair]), offset[3, pair]
        cue.foot_gap = abs(offset[1, pair] + offset[3, pair] / 2)
        cue.steady_width = abs(np.log(states[detection, 2] / max(steady[2], 1.0)))
        cue.steady_height = abs(np.log(states[detection, 3] / max(steady[3], 1.0)))
        cue.deviation_x, cue.deviation_y = abs(deviation[0, pair]), abs(deviation[1, pair])
        cue.deviation_width, cue.deviation_height = abs(deviation[2, pair]), abs(deviation[3, pair])
        product = 1.0
        for axis in range(4):
            product *= 1 + deviation[axis, pair] ** 2
        cue.misfit = np.log(product) / 4
        cue.misfit_change = cue.misfit - record.usual_misfit
        cue.detection_strength, cue.detection_standing = grades[detection].strength, grades[detection].standing
        cue.detection_credit, cue.duplicate = grades[detection].credit, grades[detection].repetition
        cue.detection_belief, cue.detection_trust = grades[detection].belief, grades[detection].trust
        cue.belief_step, cue.hidden_part = cue.detection_belief - record.usual_belief, measures.hidden_part[pair]
        if cue.hidden_part > 1 - PARTIAL:
            cue.steady_width = cue.steady_height = 0.0
        cue.strength_step = cue.detection_strength - record.strength
        cue.strength_change = cue.detection_strength - record.usual_strength


@kernel
def compare_pairs(cues: Rows[PairCues], target: Array, detection: Array, colour: Array, of_confirmed: Array) -> None:
    """Then fill in how each stands against its rivals. `colour` is the log of what colour multiplies the odds by."""
    odds, likelihood, merit, overlap = (
        np.empty(len(cues)),
        np.empty(len(cues)),
        np.empty(len(cues)),
        np.empty(len(cues)),
    )
    for pair in range(len(cues)):
        cue = cues[pair]
        odds[pair], likelihood[pair], overlap[pair] = (
            np.exp(cue.odds + colour[pair]),
            cue.likelihood + colour[pair],
            cue.overlap,
        )
        merit[pair] = likelihood[pair] + _STRENGTH_WEIGHT * cue.detection_trust
    joint = against_rivals(odds, target, detection)
    over_targets = lead_over_rivals(likelihood, detection, of_confirmed)
    over_detections = lead_over_rivals(merit, target, np.ones(len(cues), np.bool_))
    in_overlap = lead_over_rivals(overlap, detection, of_confirmed)
    for pair in range(len(cues)):
        cue = cues[pair]
        cue.joint_odds, cue.likelihood = joint[pair], likelihood[pair]
        cue.lead_over_targets, cue.lead_over_detections = over_targets[pair], over_detections[pair]
        cue.overlap_lead = min(in_overlap[pair], 1.0)
