"""All that the tracker knows about its targets, one record each."""

from pathlib import Path

import numpy as np

from mot.boxes import Array
from mot.errors import InputError
from mot.models.state import Stateful

RECORD = np.dtype(
    [
        ("serial", "i8"),  # Unique from first sight.
        ("origin", "i8"),  # The serial of the target that its ID began with.
        ("id", "i8"),  # 0 while tentative.
        ("class_id", "i8"),
        ("class_lead", "i8"),  # By how many votes the class leads.
        ("class_dissent", "i8"),  # Detections in a row that had another class.
        ("box", "f8", 4),  # x1, y1, x2, y2 of `state`.
        ("state", "f8", 4),  # Centre x, centre y, width, height.
        ("velocity", "f8", 4),  # Pixels a second.
        ("variance", "f8", 4),
        ("covariance", "f8", 4),  # Of each state value with its velocity.
        ("velocity_variance", "f8", 4),
        ("innovation", "f8", 4),  # The latest detection less the prediction, in heights.
        ("anchor", "f8", 4),  # `state` when it was last active, moved with the camera since.
        ("detection", "i8"),  # This frame's detection, or -1.
        ("active", "?"),  # Otherwise occluded.
        ("reported", "?"),
        ("first_seen", "f8"),
        ("last_seen", "f8"),
        ("missed", "f8"),  # Seconds from `last_seen` to the detector's latest look.
        ("exiting", "f8"),  # Seconds spent occluded in an exit region.
        ("hits", "i8"),
        ("hit_rate", "f8"),
        ("strength", "f8"),  # The latest detection's calibrated score.
        ("usual_strength", "f8"),
        ("recent_strength", "f8"),  # Counts a miss as 0.
        ("peak_strength", "f8"),
        ("rank", "f8"),
        ("match_score", "f8"),
        ("rival_score", "f8"),  # The best score of an occluded target for the latest detection.
        ("usual_fit", "f8"),  # A running mean of the overlap between prediction and detection.
        ("usual_colour_gap", "f8"),
        ("views", "i8"),  # Clear views of this ID.
        ("identity_gap", "f8"),  # The distance of the recent colours from those of the ID.
        ("hidden", "f8"),  # How much of what was last in its box was something else.
        ("follower_confidence", "f8"),
        ("confidence", "f8"),
    ],
    align=True,
)


class Targets(Stateful):
    """`records` has one `RECORD` a target. `templates` holds named appearance arrays, row for row with it."""

    def __init__(self) -> None:
        self.records = np.zeros(0, RECORD)
        self.templates: dict[str, Array] = {}
        self._next_serial = 0
        self._next_id = 1

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, field: str) -> Array:
        """One field of every record, as a view that can be written to."""
        return self.records[field]

    def check_layout(self, path: str | Path) -> None:
        """After loading a checkpoint. Kernels are compiled for `RECORD` itself, not for a dtype that equals it."""
        if self.records.dtype != RECORD:
            raise InputError(f"{path}: is a damaged checkpoint: its targets have the wrong fields")
        self.records = self.records.view(RECORD)

    def template(self, name: str, shape: tuple[int, ...], dtype: str = "f4") -> Array:
        """The named templates. They are zero until written."""
        if name not in self.templates:
            self.templates[name] = np.zeros((len(self), *shape), dtype)
        return self.templates[name]

    def add(self, count: int) -> None:
        """Append `count` blank, tentative targets."""
        old = len(self)
        self.records = _extended(self.records, count)
        self.templates = {name: _extended(rows, count) for name, rows in self.templates.items()}
        self["serial"][old:] = self["origin"][old:] = np.arange(self._next_serial, self._next_serial + count)
        self._next_serial += count

    def keep(self, mask: Array) -> None:
        if not mask.all():
            self.records = self.records.compress(mask)
            self.templates = {name: rows[mask] for name, rows in self.templates.items()}

    def confirm(self, mask: Array) -> None:
        """Give the next IDs to the tentative targets in `mask`."""
        rows = mask.nonzero()[0]
        self["id"][rows] = np.arange(self._next_id, self._next_id + len(rows))
        self._next_id += len(rows)


def _extended(rows: Array, count: int) -> Array:
    # Copied as bytes: NumPy joins structured arrays field by field, which is many times slower.
    longer = np.zeros((len(rows) + count, *rows.shape[1:]), rows.dtype)
    longer[: len(rows)].view(np.uint8)[...] = rows.view(np.uint8)
    return longer
