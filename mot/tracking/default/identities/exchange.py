"""Moving IDs between targets, with all that belongs to an ID."""

import numpy as np

from mot.boxes import Array
from mot.tracking.targets import Targets
from mot.vision.stripes import SHAPE, stripe_gaps


def grant(targets: Targets, target: Array, holder: Array, score: Array) -> Array:
    """Exchange the IDs of the pairs that score above 0, best first and once for each target. Return those pairs."""
    if not (count := np.count_nonzero(score > 0)):
        return np.zeros(0, np.int64)
    touched, granted = np.zeros(len(targets), bool), []
    for pair in np.argsort(-score, kind="stable")[:count].tolist():
        both = [target[pair], holder[pair]]
        if touched[both].any():
            continue
        touched[both] = True
        granted.append(pair)
        targets.exchange_ids(both)
        if "identity" in targets.templates:
            _exchange_colours(targets, np.array(both))
    return np.array(granted, np.int64)


def _exchange_colours(targets: Targets, both: Array) -> None:
    recent, identity = targets.template("stripes", SHAPE), targets.template("identity", SHAPE)
    identity[both] = identity[both[::-1]]
    lost = both[~targets.evidence.active[both]]
    recent[lost] = identity[lost]
    targets.appearance.identity_gap[both] = np.nan_to_num(stripe_gaps(recent, identity, both, both))
