"""Putting an ID back on the right target, once a clear view shows that it slipped or that a newcomer is not new.

Association must decide at once, often while two people overlap. This looks again afterwards, comparing each target's
recent colours with the long-term colours that belong to each ID.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.motion import unit_of
from mot.tracking.pairs import lead_over_rivals
from mot.tracking.target_cues import TargetView
from mot.vision.stripes import SHAPE, stripe_gaps

_REACH = 1.2  # Heights, plus
_REACH_SPEED = 0.8  # ... this many for each second that the holder of the ID has been missed.
_MAX_HEIGHT_RATIO = 1.8
_MAX_GAP = 0.45
_LEAST_LEAD = -0.03  # An established target claims another ID only if it fits about as well as its own, or better.
_NEWCOMER_TIME = 3.0  # Seconds.
_MAX_TOGETHER = 0.4  # A newcomer seen beside the holder for longer than this many seconds is someone else.


class Claims:
    """P pairs in which the `target`, which is in clear view, may be the person whose ID the `holder` has.

    `is_return` marks newcomers that may be an occluded holder come back. The rest would be exchanges of IDs.
    """

    def __init__(self, view: TargetView, clear: Array) -> None:
        self.view, targets = view, view.targets
        target, holder, is_return = _near(targets.records, clear, view.step.time)
        gap = stripe_gaps(targets.template("stripes", SHAPE), targets.template("identity", SHAPE), target, holder)
        likely = (gap < _MAX_GAP) & (is_return | (targets["identity_gap"][target] - gap > _LEAST_LEAD))
        self.target, self.holder, self.is_return, self.gap = (part[likely] for part in (target, holder, is_return, gap))

    def __len__(self) -> int:
        return len(self.target)

    def cue(self, name: str) -> Array:
        return CLAIM_CUES[name](self)

    @cached_property
    def claimant(self) -> Array:
        return self.view.targets.records.take(self.target)

    @cached_property
    def held(self) -> Array:
        return self.view.targets.records.take(self.holder)

    def distance_from(self, states: Array) -> Array:
        """From each claimant's centre to that of P x 4 `states`, in heights."""
        return np.hypot(*(self.claimant["state"] - states)[:, :2].T) / self.view.unit[self.target]


def grant(claims: Claims, score: Array) -> Array:
    """Carry out the claims that score above 0, best first. Return a mask of the targets that are now superfluous."""
    targets = claims.view.targets
    recent, identity = targets.template("stripes", SHAPE), targets.template("identity", SHAPE)
    touched, superfluous = np.zeros((2, len(targets)), bool)
    for claim in np.argsort(-score, kind="stable")[: (score > 0).sum()]:
        target, holder = both = [claims.target[claim], claims.holder[claim]]
        if touched[both].any():
            continue
        touched[both], superfluous[holder] = True, claims.is_return[claim]
        for column in (targets["id"], targets["origin"], targets["first_seen"], targets["views"], identity):
            column[both] = column[both[::-1]]
        targets["identity_gap"][target] = claims.gap[claim]
        if not targets["active"][holder]:
            recent[holder], targets["identity_gap"][holder] = identity[holder], 0
    return superfluous


CLAIM_CUES: dict[str, Callable[[Claims], Array]] = {
    # Colour distances: of the claimant from the claimed ID, and of each target from its own.
    "claim_gap": lambda claims: claims.gap,
    "claim_lead": lambda claims: claims.claimant["identity_gap"] - claims.gap,
    "own_gap": lambda claims: claims.claimant["identity_gap"],
    "holder_gap": lambda claims: claims.held["identity_gap"],
    "lead_over_claims": lambda claims: lead_over_rivals(-claims.gap, claims.target, np.ones(len(claims), bool)),
    "claimant_views": lambda claims: claims.claimant["views"],
    "holder_views": lambda claims: claims.held["views"],
    "holder_missed": lambda claims: claims.held["missed"],
    "holder_margin": lambda claims: claims.view.cue("margin")[claims.holder],
    "holder_distance": lambda claims: claims.distance_from(claims.held["state"]),
    "holder_anchor_distance": lambda claims: claims.distance_from(claims.held["anchor"]),
    "height_gap": lambda claims: np.abs(np.log(claims.claimant["state"][:, 3] / claims.held["state"][:, 3])),
}


@kernel
def _near(records: Array, clear: Array, time: float) -> tuple[Array, Array, Array]:
    targets, holders, returns = [], [], []
    for target in range(len(records)):
        claimant = records[target]
        if not clear[target] or claimant["id"] == 0:
            continue
        state = claimant["state"]
        for holder in range(len(records)):
            held = records[holder]
            if holder == target or held["id"] == 0 or held["class_id"] != claimant["class_id"]:
                continue
            reach = (_REACH + _REACH_SPEED * held["missed"]) * unit_of(state)
            if (state[0] - held["state"][0]) ** 2 + (state[1] - held["state"][1]) ** 2 > reach**2:
                continue
            if 1 / _MAX_HEIGHT_RATIO < state[3] / held["state"][3] < _MAX_HEIGHT_RATIO:
                is_new = time - claimant["first_seen"] < _NEWCOMER_TIME and held["first_seen"] < claimant["first_seen"]
                targets.append(target)
                holders.append(holder)
                returns.append(
                    is_new and not held["active"] and held["last_seen"] - claimant["first_seen"] < _MAX_TOGETHER
                )
    return np.array(targets), np.array(holders), np.array(returns)
