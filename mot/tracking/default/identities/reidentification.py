"""Re-identification: a clear view may show that an ID slipped, or that a newcomer is not new.

Association must decide at once, often while two people overlap. This looks again afterwards, comparing each target's
recent colours with the long-term colours that belong to each ID. Without frames, only newcomers are looked at again.
"""

from collections.abc import Callable

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.columns import Column, Rows
from mot.tracking.cue_table import CueTable
from mot.tracking.default.cues.odds import lead_over_rivals
from mot.tracking.default.cues.target_cues import TargetCues
from mot.tracking.default.cues.view import TargetView
from mot.tracking.default.estimates.detector import Grades
from mot.tracking.overlaps import overlap_of_states
from mot.tracking.targets import Evidence, Identity, Motion, Rest, unit_of
from mot.vision.stripes import SHAPE, stripe_gaps

_REACH = 1.2  # Heights, plus
_REACH_SPEED = 0.8  # ... this many for each second that the holder of the ID has been missed.
_MAX_HEIGHT_RATIO = 1.8
_MAX_GAP = 0.45
_LEAST_LEAD = -0.03  # An established target claims another ID only if it fits about as well as its own, or better.
_NEWCOMER_TIME = 3.0  # Seconds.
_MAX_TOGETHER = 0.4  # A newcomer seen beside the holder for longer than this many seconds is someone else.


class ReidCues(CueTable):
    """Of a claimant and the holder of an ID. Lengths are in the claimant's sizes. Weights files have these names."""

    holder_distance = Column("f8")  # From its predicted centre,
    holder_anchor_distance = Column("f8")  # ... and from where it was last detected.
    claim_overlap = Column("f8")
    claim_place_overlap = Column("f8")  # With the holder's mean box since it last moved.
    claim_deviation = Column("f8")  # From the holder's predicted centre, in standard deviations.
    lead_over_holders = Column("f8")  # How much nearer the two are than the claimant to any other lost holder,
    lead_over_claimants = Column("f8")  # ... and than the holder to any other newcomer.
    height_gap = Column("f8")  # These three are logs of ratios, unsigned.
    steady_width_gap = Column("f8")
    steady_height_gap = Column("f8")
    claimant_freshness = Column("f8")  # The log of the clutter intensity of its detection.

    # These are as in `TargetCues`.
    claimant_age = Column("f8")
    claimant_margin = Column("f8")
    claimant_speed = Column("f8")
    holder_missed = Column("f8")
    holder_margin = Column("f8")
    holder_visible = Column("f8")
    holder_time = Column("f8")
    holder_strength = Column("f8")
    holder_stationary = Column("f8")
    erratic = Column("f8")
    calm = Column("f8")


class ReidCandidates:
    """P pairs in which the `target`, which is in clear view, may be the one whose ID the `holder` has.

    `is_return` marks newcomers that may be an occluded holder come back. The rest would be exchanges of IDs.
    """

    def __init__(self, view: TargetView, clear: Array) -> None:
        self.view, self.targets, targets = view, view.targets, view.targets
        has_frame, motions, evidences = view.step.frame is not None, targets.motion.rows, targets.evidence.rows
        self.target, self.holder, self.is_return = pairs = _near(
            motions, evidences, targets.identity.rows, clear, view.step.time, has_frame
        )
        if has_frame and len(self):
            gap = stripe_gaps(targets.template("stripes", SHAPE), targets.template("identity", SHAPE), *pairs[:2])
            lead = targets.appearance.identity_gap[self.target] - gap
            likely = (gap < _MAX_GAP) & (self.is_return | (lead > _LEAST_LEAD))
            self.target, self.holder, self.is_return, self.gap = (part[likely] for part in (*pairs, gap))
        if len(self):
            self._cues = ReidCues(len(self))
            tables = (view.cues.rows, motions, evidences, targets.rest.rows, view.situation.grades.rows)
            _measure(self._cues.rows, self.target, self.holder, self.is_return, *tables)

    def __len__(self) -> int:
        return len(self.target)

    def cue(self, name: str) -> Array:
        return _COLOUR_CUES[name](self) if name in _COLOUR_CUES else self._cues.array[name]


_COLOUR_CUES: dict[str, Callable[[ReidCandidates], Array]] = {
    # Distances: of the claimant from the claimed ID, and of each target from its own.
    "claim_gap": lambda pairs: pairs.gap,
    "claim_lead": lambda pairs: pairs.targets.appearance.identity_gap[pairs.target] - pairs.gap,
    "own_gap": lambda pairs: pairs.targets.appearance.identity_gap[pairs.target],
    "holder_gap": lambda pairs: pairs.targets.appearance.identity_gap[pairs.holder],
    "lead_over_claims": lambda pairs: lead_over_rivals(-pairs.gap, pairs.target, np.ones(len(pairs), bool)),
    "claimant_views": lambda pairs: pairs.targets.appearance.views[pairs.target],
    "holder_views": lambda pairs: pairs.targets.appearance.views[pairs.holder],
}
REID_CUES = (*ReidCues.names(), *_COLOUR_CUES)
REID_NEEDS_A_FRAME = set(_COLOUR_CUES)


@kernel
def _measure(
    cues: Rows[ReidCues],
    target: Array,
    holder: Array,
    is_return: Array,
    of_targets: Rows[TargetCues],
    motions: Rows[Motion],
    evidences: Rows[Evidence],
    rests: Rows[Rest],
    grades: Rows[Grades],
) -> None:
    nearness = np.empty(len(cues))
    for pair in range(len(cues)):
        cue, new, old = cues[pair], motions[target[pair]], motions[holder[pair]]
        across, down, unit = new.state[0] - old.state[0], new.state[1] - old.state[1], unit_of(new.state)
        cue.holder_distance, cue.claim_overlap = np.hypot(across, down) / unit, overlap_of_states(new.state, old.state)
        cue.holder_anchor_distance = np.hypot(new.state[0] - old.anchor[0], new.state[1] - old.anchor[1]) / unit
        cue.claim_deviation = np.sqrt(
            across**2 / (new.variance[0] + old.variance[0]) + down**2 / (new.variance[1] + old.variance[1])
        )
        cue.height_gap, nearness[pair] = abs(np.log(new.state[3] / old.state[3])), -cue.holder_distance
        cue.steady_width_gap = abs(np.log(max(new.steady[2], 1.0) / max(old.steady[2], 1.0)))
        cue.steady_height_gap = abs(np.log(max(new.steady[3], 1.0) / max(old.steady[3], 1.0)))
        cue.claimant_freshness = np.log(grades[evidences[target[pair]].detection].clutter)
        claimant, held = of_targets[target[pair]], of_targets[holder[pair]]
        cue.claimant_age, cue.claimant_margin, cue.claimant_speed = claimant.age, claimant.margin, claimant.speed
        cue.holder_missed, cue.holder_margin, cue.holder_visible = held.missed, held.margin, held.visible
        cue.holder_time, cue.holder_strength = held.detected_time, held.usual_strength
        cue.erratic, cue.calm, cue.holder_stationary = held.erratic, held.calm, held.stationary
        cue.claim_place_overlap = overlap_of_states(new.state, rests[holder[pair]].place)
    over_holders = lead_over_rivals(nearness, target, is_return)
    over_claimants = lead_over_rivals(nearness, holder, is_return)
    for pair in range(len(cues)):
        cues[pair].lead_over_holders, cues[pair].lead_over_claimants = over_holders[pair], over_claimants[pair]


@kernel
def _near(
    motions: Rows[Motion],
    evidences: Rows[Evidence],
    identities: Rows[Identity],
    clear: Array,
    time: float,
    with_exchanges: bool,
) -> tuple[Array, Array, Array]:
    targets, holders, returns = [], [], []
    for target in range(len(motions)):
        state, first_seen = motions[target].state, identities[target].first_seen
        is_new = time - first_seen < _NEWCOMER_TIME
        if not clear[target] or identities[target].id == 0 or not (is_new or with_exchanges):
            continue
        for holder in range(len(motions)):
            named, seen, there = identities[holder], evidences[holder], motions[holder].state
            if holder == target or named.id == 0 or named.class_id != identities[target].class_id:
                continue
            is_return = is_new and not seen.active and named.first_seen < first_seen > seen.last_seen - _MAX_TOGETHER
            reach = (_REACH + _REACH_SPEED * seen.missed) * unit_of(state)
            if (
                (is_return or with_exchanges)
                and (state[0] - there[0]) ** 2 + (state[1] - there[1]) ** 2 <= reach**2
                and 1 / _MAX_HEIGHT_RATIO < state[3] / there[3] < _MAX_HEIGHT_RATIO
            ):
                targets.append(target)
                holders.append(holder)
                returns.append(is_return)
    return np.array(targets), np.array(holders), np.array(returns)
