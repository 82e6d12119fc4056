"""Each target's running record of how well the detector supports it."""

import numpy as np

from mot.boxes import Array
from mot.kernels import kernel
from mot.tracking.targets import Targets

_RECENT = 0.3  # Seconds.
_USUAL = 1.5
_MAX_RATE = 0.5
_MAX_CLASS_LEAD = 1000


def open_records(targets: Targets, rows: Array, time: float, class_id: Array, detection: Array) -> None:
    """Fill in new targets, each from its first detection."""
    for field, value in (("first_seen", time), ("last_seen", time), ("class_id", class_id), ("detection", detection)):
        targets[field][rows] = value


@kernel
def note_look(records: Array, time: float, interval: float, strength: Array, rank: Array, class_id: Array) -> None:
    """Update every record after a look of the detector, `interval` seconds after its previous one."""
    for record in records:
        detection = record["detection"]
        record["active"] = detection >= 0
        recent = min(1 - np.exp(-interval / _RECENT), _MAX_RATE) if record["hits"] else 1.0
        usual = min(1 - np.exp(-interval / _USUAL), _MAX_RATE) if record["hits"] else 1.0
        record["hit_rate"] += max(usual, 1 / (record["hits"] + 4)) * (record["active"] - record["hit_rate"])
        if detection < 0:
            record["recent_strength"] *= 1 - recent
            record["missed"] = time - record["last_seen"]
            continue
        record["hits"] += 1
        record["last_seen"], record["missed"] = time, 0.0
        record["strength"], record["rank"] = strength[detection], rank[detection]
        record["recent_strength"] += recent * (record["strength"] - record["recent_strength"])
        record["usual_strength"] += max(usual, 1 / record["hits"]) * (record["strength"] - record["usual_strength"])
        record["peak_strength"] = max(record["peak_strength"], record["strength"])
        _vote(record, class_id[detection])


@kernel
def note_classes(records: Array, class_id: Array) -> None:
    """The one part of `note_look` that the paper preset needs."""
    for record in records:
        if record["detection"] >= 0:
            _vote(record, class_id[record["detection"]])


@kernel
def _vote(record: Array, class_id: int) -> None:
    """Boyer and Moore's majority vote, so that a flickering label does not change the class."""
    agrees = class_id == record["class_id"]
    record["class_lead"] = min(record["class_lead"] + (1 if agrees else -1), _MAX_CLASS_LEAD)
    record["class_dissent"] = 0 if agrees else record["class_dissent"] + 1
    if record["class_lead"] < 0:
        record["class_id"], record["class_lead"], record["class_dissent"] = class_id, 1, 0


def running_rate(hits: Array, interval: float) -> Array:
    """How much of a new value enters a running mean: a plain mean at first, then one over the last second or two."""
    return np.maximum(min(1 - np.exp(-interval / _USUAL), _MAX_RATE), 1 / np.maximum(hits, 1))
